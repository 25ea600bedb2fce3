"""An owner's mistakes in loading are caught, or put right, in the browser."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.loading import TODAY, as_bytes, changed_overnight, contents, rows_of
from tests.servers import ForkedService
from tests.service.web.console.checks import assert_usable, choose_files, downloaded, press, settle

EXPORT = {"export.csv": as_bytes(rows_of())}


@pytest.fixture
def service(browser, tmp_path):
    with ForkedService(tmp_path / "data") as running:
        yield running


def open_data(page):
    page.get_by_role("link", name="Your data").click()
    settle(page)


def read_again(page, **headings):
    page.get_by_text("Which column is which").evaluate("own => own.parentNode.open = true")
    for column, heading in headings.items():
        page.locator("#review").get_by_label(column, exact=True).select_option(heading)
    press(page, "Read again")


def store_first(page, **headings):
    choose_files(page, EXPORT)
    if headings:
        read_again(page, **headings)
    page.get_by_label("Commission of partner").fill("20")
    press(page, "Store")
    expect(page.locator("#today-title")).to_be_focused()


def data():
    return {name: own for name, own in contents().items() if name != "notes"}


def erase_everything(page):
    open_data(page)
    page.get_by_text("Remove something").click()
    settle(page)
    page.get_by_role("button", name="Erase everything").click()
    press(page, "Erase it")
    expect(page.locator("#welcome")).to_be_visible()


def test_another_hotels_export_and_an_old_one_are_reviewed_and_undone(visit, service):
    page = visit(service)
    store_first(page)
    open_data(page)
    choose_files(page, {"today.csv": as_bytes(changed_overnight(rows_of()))})
    expect(page.locator("#notice")).to_contain_text("2 changed, 1 cancelled")
    right = contents()

    open_data(page)
    choose_files(page, {"old.csv": as_bytes(rows_of(day=TODAY - timedelta(1)))})
    expect(page.locator("#review-why")).to_contain_text("seems older than the last")
    press(page, "Take out old.csv")
    choose_files(page, {"other.csv": as_bytes(rows_of(2))})
    expect(page.locator("#review-why")).to_contain_text("little in common")
    expect(page.locator("#review-why")).to_contain_text("would overbook")
    assert_usable(page)
    assert contents() == right
    press(page, "Store")
    open_data(page)
    expect(page.locator("#load-rows strong")).to_have_text(["other.csv", "today.csv", "export.csv"])
    press(page, "Undo today.csv")
    expect(page.locator("#data-failure")).to_contain_text("First undo")
    assert_usable(page)
    press(page, "Undo other.csv")
    expect(page.locator("#notice")).to_contain_text("Undid other.csv")
    assert contents() == right


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "wrong", "right"),
    [("Booking number", "No", "Ref"), ("Room type", "Meal", "product")],
)
def test_a_corrected_column_gives_what_the_right_one_would_have(
    visit, service, column, wrong, right
):
    page = visit(service)
    store_first(page)
    wanted = data()
    erase_everything(page)
    store_first(page, **{column: wrong})
    assert data() != wanted
    open_data(page)
    page.get_by_label("Let me check").check()
    choose_files(page, EXPORT)
    if column == "Room type":
        page.get_by_label("Rooms of Breakfast").fill("77")
    read_again(page, **{column: right})
    expect(page.locator("#review-account")).to_contain_text("replaces the earlier reading")
    press(page, "Store")
    assert data() == wanted


@pytest.mark.slow
def test_a_room_type_is_removed_the_zone_corrected_and_a_backup_restored(visit, service):
    page = visit(service)
    choose_files(page, {"wrong.csv": b"check_in,nights\n2024-01-01,2\n"})
    expect(page.locator("#review-questions")).to_contain_text("Booked on")
    assert "booked_at" not in page.locator("#review").inner_text()
    press(page, "Take out wrong.csv")
    store_first(page)
    open_data(page)
    before, backup = contents(), downloaded(page, "Download a backup")
    press(page, "Correct rooms")
    page.get_by_label("Time zone").select_option("Europe/Lisbon")
    press(page, "Store")
    assert {own["timezone"] for own in contents()["products"].values()} == {"Europe/Lisbon"}

    open_data(page)
    page.get_by_text("Remove something").click()
    settle(page)
    page.get_by_label("Remove one room type").select_option("Twin")
    for answer, left in (("Cancel", ["Double", "Twin"]), ("Remove it", ["Double"])):
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.get_by_role("dialog")).to_contain_text("Remove Twin?")
        press(page, answer)
        assert list(contents()["spans"]) == left
    page.locator("#files").set_input_files(
        {"name": "b.jsonl", "mimeType": "text/plain", "buffer": backup}
    )
    press(page, "Go back to the backup")
    expect(page.locator("#notice")).to_contain_text("Restored b.jsonl")
    assert contents() == before

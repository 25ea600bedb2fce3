"""From an empty console to today's changes, with no terminal."""

import csv
import io
import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests.examples import hotel_file, shop_files
from tests.servers import ForkedService
from tests.service.web.console.checks import assert_usable, choose_files, downloaded, press, settle
from tests.service.web.console.samples import products

GUEST = "A Guest's Own Name"


@pytest.fixture
def empty(browser, tmp_path):
    with ForkedService(tmp_path) as service:
        yield service


def reservations(today, days_ago=0):
    """One room type's export of a morning, with an unknown heading and status."""
    day = today - timedelta(days_ago)
    text, since = io.StringIO(), str(today - timedelta(200))
    rows = [
        row | {"Status": row["Status"].replace("Cancelled", "Zq"), "Guest": GUEST}
        for row in csv.DictReader(hotel_file(today, days_ago).decode().splitlines())
        if row["Room type"] == "Twin" and row["Check-in"] >= since
    ]
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return {f"{day}.csv": text.getvalue().replace("Room type", "Xy").encode()}


def assert_lists_all(page, service):
    """The list has every action of the API's. Marking it done leaves none."""
    actions = service.http.get("/actions").json()["actions"]
    rows = list(csv.DictReader(downloaded(page, "Download").decode("utf-8-sig").splitlines()))
    assert sorted(row["Reason"] for row in rows) == sorted(a["reason"] for a in actions) != []
    page.locator("#folded").evaluate("folded => folded.open = true")
    while (left := page.get_by_role("button", name=re.compile("^(Done|Mark all)"))).count():
        left.last.press("Enter")
        settle(page)
    assert service.http.get("/actions").json()["actions"] == []


@pytest.mark.slow
def test_a_hotel_goes_from_the_example_to_its_own_file_and_the_next(visit, empty, today):
    page = visit(empty)
    assert_usable(page)
    page.get_by_role("button", name="Try a hotel").press("Enter")
    expect(page.get_by_role("progressbar")).to_be_visible()
    settle(page)
    expect(page.locator(".action").first).to_contain_text("Example: ")
    example = products(empty)

    page.get_by_role("link", name="Use your own file").click()
    choose_files(page, reservations(today, days_ago=1))
    assert_usable(page)
    page.get_by_label("Which column is “Room type”?").select_option("Xy")
    page.get_by_label("Zq").select_option("cancelled")
    press(page, "Read again")
    expect(page.get_by_label("Zq")).to_have_value("cancelled")
    expect(page.get_by_label("Rooms of Twin")).to_have_value("5")
    page.get_by_label("Rooms of Twin").fill("4")
    page.get_by_label("Phone", exact=True).select_option("block")
    page.get_by_label("Commission of Booking.com").fill("17,5 %")
    press(page, "Store")
    expect(page.get_by_label("Commission of Expedia")).to_be_focused()
    expect(page.locator(":focus")).to_have_accessible_description("Enter a percentage, such as 17")
    assert_usable(page)
    assert products(empty) == example
    page.keyboard.type("22")
    press(page, "Store")
    expect(page.locator("#example")).to_be_hidden()
    expect(page.locator(".action").first).to_contain_text("Twin")

    page.get_by_role("link", name="Add a newer export").click()
    choose_files(page, reservations(today))
    expect(page.locator("#review-why")).to_contain_text("Twin would have 5 sold of 4 rooms")
    press(page, "Store")
    expect(page.locator("#today-title")).to_be_focused()
    ((name, twin),) = products(empty).items()
    assert (name, twin["capacity"], twin["channels"]["Phone"]) == ("Twin", 4, "block")
    commissions = {partner["name"]: partner["commission"] for partner in twin["partners"]}
    assert commissions == {"Booking.com": 0.175, "Expedia": 0.22}
    assert_lists_all(page, empty)

    page.get_by_role("link", name="Is it worth it?").click()
    press(page, "Work it out")
    page.reload()
    expect(page.locator(".gain-words strong")).to_contain_text(["€"] * 3)
    expect(page.locator("#gain-chart .gain")).to_have_count(3)
    expect(page.locator("#limits")).to_contain_text("dates were replayed")
    assert_usable(page)
    page.get_by_label("Set floors").check()
    press(page, "Save this choice")
    assert products(empty)["Twin"]["control"] == "rates"
    expect(page.locator("#to-do")).to_contain_text("only from €")

    page.get_by_role("link", name="Your data").click()
    (text,) = reservations(today).values()
    new = f"1,{today},{today + timedelta(200)},1,Twin,Zz Tours,Confirmed,,90 EUR,\r\n"
    choose_files(page, {"new.csv": text + new.encode()})
    expect(page.get_by_label("Zz Tours", exact=True)).to_have_value("")
    press(page, "Cancel")
    backup = downloaded(page, "Download a backup")
    assert backup == empty.http.get("/backup").content
    assert b"Twin" in backup
    assert b"Zz Tours" not in backup
    assert not any(GUEST.encode() in file.read_bytes() for file in empty.folder.glob("*.*"))


@pytest.mark.slow
def test_a_shop_goes_from_the_example_to_its_own_files_and_the_next(visit, empty, today):
    page = visit(empty, width=375)
    press(page, "Try a shop")
    expect(page.locator("#due li").first).to_contain_text("Send to Outlet")
    press(page, "Remove the example")
    expect(page.locator("#welcome")).to_be_visible()
    assert products(empty) == {}

    orders, items, _ = shop_files(today, days_ago=1)
    choose_files(page, {"orders.csv": orders})
    expect(page.locator("#review-questions")).to_contain_text("list of items")
    page.get_by_label("Add a file").set_input_files(
        {"name": "items.csv", "mimeType": "text/csv", "buffer": items}
    )
    settle(page)
    press(page, "Answer below")
    page.keyboard.type("45")
    page.get_by_label("left over").fill("15")
    assert_usable(page)
    press(page, "Store")
    expect(page.locator(".action").first).to_contain_text("Outlet")
    for item in products(empty).values():
        assert item["partners"][0]["commission"] == 0.45
        assert item["salvage"] == pytest.approx(0.15 * item["r_h"])

    page.get_by_role("link", name="Add a newer export").click()
    choose_files(page, {"orders.csv": shop_files(today)[0]})
    expect(page.locator("#today-title")).to_be_focused()
    assert_usable(page)
    assert_lists_all(page, empty)

    page.get_by_role("link", name="Items", exact=True).click()
    expect(page.locator("#item-rows li")).to_have_count(len(products(empty)))
    assert_usable(page)
    due = empty.http.get("/actions").json()["due"][-1]
    page.get_by_role("link", name=due["product"]).click()
    expect(page.locator("#sales-chart")).to_contain_text(f"due {int(due['at'][8:10])}")
    expect(page.get_by_role("img", name="against a forecast of")).to_be_visible()
    assert_usable(page)
    page.get_by_text("Details", exact=True).click()
    words = page.locator("body").inner_text().lower()
    assert [word for word in ("room", "night", "booking", "guest") if word in words] == []

    page.goto(f"{empty.url}/?view=data")
    page.get_by_label("Let me check").check()
    choose_files(page, {"orders.csv": orders})
    expect(page.get_by_label("left over")).to_have_value("15")
    page.get_by_label("Your markdowns").fill("12,5%, 50")
    press(page, "Store")
    page.get_by_label("At 12.5% off").fill("1,5")
    page.get_by_label("At 50% off").fill("4")
    press(page, "Store")
    expect(page.locator(".action").first).to_contain_text("Mark down to €")
    steps = products(empty)[due["product"]]["options"]
    assert [(step["theta"], step["r"] / steps[0]["r"]) for step in steps] == [
        (1, 1),
        (1.5, 0.875),
        (4, 0.5),
    ]


def test_a_file_that_is_too_large_or_no_table_is_explained(visit, service):
    page, before = visit(service, "/?view=data"), products(service)
    page.evaluate("""() => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(36e6)], "large.csv"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }""")
    expect(page.get_by_role("alert")).to_contain_text("That is 36 MB, and the limit is 35 MB.")
    choose_files(page, {"<b>report.pdf": b"%PDF-1.7\n\x00\x01"})
    expect(page.locator("#review-questions")).to_contain_text("<b>report.pdf")
    press(page, "Cancel")
    expect(page.locator("#files")).to_be_focused()
    assert products(service) == before

"""Today's list, with Done and Undo."""

import csv
from datetime import UTC, datetime
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.samples import SUITE, confirmed, march, post
from tests.servers import ForkedService
from tests.service.web.console.checks import downloaded, press
from tests.service.web.console.samples import AT, DOUBLE, listed, put

ROWS = "#actions li"


def test_it_opens_on_the_list_with_each_worth_in_its_unit(visit, service):
    page = visit(service, f"/?{AT}")
    expect(page.locator("#as-of")).to_contain_text("As of 11 Mar 2027, 00:00 UTC.")
    expect(page.locator("#data-age")).to_have_text("Latest booking: 9 Mar 2027.")
    expect(page.locator("#today-title")).not_to_contain_text("worth")  # The units differ.
    page.locator("#only").select_option("double")
    actions = listed(service, "double")
    expect(page.locator(f"{ROWS} .what")).to_have_text([f"Close {a['partner']}" for a in actions])
    expect(page.locator(f"{ROWS} .worth")).to_have_text(
        [f"€{action['worth']:.2f} a day" for action in actions]
    )
    total = sum(action["worth"] for action in actions)
    expect(page.locator("#today-title")).to_contain_text(f"worth €{total:.2f} a day")
    page.locator("#only").select_option("suite")
    expect(page.locator(ROWS).first).to_contain_text("Open the partner")
    expect(page.locator(ROWS).first).to_contain_text("direct sales a day")


@pytest.mark.usefixtures("today")
@pytest.mark.parametrize("at", [march(11), None], ids=["as of", "now"])
@pytest.mark.parametrize("control", ["nights", "stays", "rates"])
def test_done_is_recorded_and_can_be_undone_after_a_reload(visit, service, control, at):
    product = f"done-{control}-{bool(at)}"
    put(service, product, DOUBLE | {"control": control})

    def changes():
        moment = at or datetime.now(UTC).isoformat()
        return [(a["partner"], a["from"], a.get("was")) for a in listed(service, product, moment)]

    first = changes()[0]
    page = visit(service, f"/?only={product}" + (f"&{AT}" if at else ""))
    row = page.locator(ROWS).first
    for _ in range(3):
        row.get_by_role("button", name="Done").dblclick(delay=50)
        expect(row).to_contain_text("Recorded as done")
        assert first not in changes()
        page.reload()
        row.get_by_role("button", name="Undo").click()
        expect(row).to_contain_text("not in your booking system")
        assert first in changes()


def test_a_few_lines_lead_and_all_can_be_marked_done_and_undone(visit, service):
    put(service, "many", DOUBLE)
    for day in range(12, 32, 2):
        plan = {"demand": day, "capacity": 1}
        service.http.patch(f"/products/many/seasons?from=2027-03-{day}&{AT}", json=plan)
    before = listed(service, "many")
    lines = len({(action["from"], action["to"]) for action in before})
    page = visit(service, f"/?only=many&{AT}")
    expect(page.locator(".action:visible")).to_have_count(8)
    expect(page.locator("#folded-title")).to_contain_text(f"{lines - 8} smaller changes")
    both = page.locator(ROWS, has_text="Close Booking.com and Expedia").first
    expect(both.locator(".reason")).to_contain_text("1 room left, and about")
    press(page, "Mark all 8 done")
    expect(page.locator("#today-title")).to_have_text("All done for today.")
    left = listed(service, "many")
    assert len({(action["from"], action["to"]) for action in left}) == lines - 8
    assert sum(action["worth"] for action in left) < sum(action["worth"] for action in before) / 2
    press(page, "Undo all 8")
    assert listed(service, "many") == before


def test_a_limit_is_shown_as_a_range_and_recorded_as_it_was_listed(visit, service):
    put(service, "holes", DOUBLE | {"control": "stays", "partners": DOUBLE["partners"][:1]})
    service.http.patch(f"/products/holes/seasons?from=2027-04-10&{AT}", json={"capacity": 0})
    (action,) = [own for own in listed(service, "holes") if own["from"] == "2027-04-01"]
    assert action["lengths"] == [*range(1, 7), *range(10, 15)]
    page = visit(service, f"/?only=holes&{AT}")
    page.locator("#folded").evaluate("folded => folded.open = true")
    row = page.locator(".action", has_text="Arriving Thu 1 Apr")
    expect(row).to_contain_text("Limit Booking.com to 1–6 nightsMinimum stay 1, maximum 6")
    row.get_by_role("button", name="Done").click()
    expect(row).to_contain_text("Recorded as done")
    events = service.http.get(f"/products/holes/seasons/2027-04-01/events?{AT}").json()["events"]
    assert events[-1]["data"]["lengths"] == action["lengths"]


def test_an_item_is_marked_down_and_back(visit, service):
    steps = [{"name": "full", "theta": 1, "r": 200}, {"name": "30off", "theta": 3, "r": 140}]
    coat = {"capacity": 40, "closes_on": "2027-03-31", "horizon_days": 60, "options": steps}
    put(service, "coat", coat | {"prior": {"mean": 0.3, "cv": 0.5}, "currency": "EUR"})
    page = visit(service, f"/?only=coat&{AT}")
    expect(page.locator(f"{ROWS} .what")).to_have_text("Mark down to €140In place of €200")
    press(page, "Done")
    assert listed(service, "coat") == []
    press(page, "Undo")
    assert [action["option"] for action in listed(service, "coat")] == ["30off"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [('=1+"1"', '\'=1+"1"'), ("a;@b", "a;'@b"), ("007", "'007"), ("Süd, 2", "Süd, 2")],
)
def test_names_stay_text_in_the_spreadsheet(visit, service, name, cell):
    put(service, name, DOUBLE | {"partners": [DOUBLE["partners"][1] | {"name": name}]})
    page = visit(service, f"/?only={quote(name)}&{AT}")
    text = downloaded(page, "Download the list").decode()
    assert text.startswith("\ufeffChange,")
    rows = csv.DictReader(text.splitlines())
    assert [(r["Room type"], r["Partner"], r["From"], float(r["Worth a day"])) for r in rows] == [
        (cell, cell, action["from"], action["worth"]) for action in listed(service, name)
    ]


def test_a_change_that_was_not_recorded_stays_on_the_list(visit, service):
    put(service, "gone", DOUBLE)
    page = visit(service, f"/?only=gone&{AT}")
    service.http.delete("/products/gone")
    row = page.locator(ROWS).first
    row.get_by_role("button", name="Done").click()
    expect(row.get_by_role("alert")).to_contain_text("Not recorded.")
    put(service, "gone", DOUBLE)
    row.get_by_role("button", name="Done").click()
    expect(row).to_contain_text("Recorded as done")
    expect(row.get_by_role("alert")).to_be_hidden()


def test_a_silent_feed_is_warned_of_above_the_list(visit, service):
    page = visit(service, "/?at=2027-06-01T00:00:00Z")
    warning = page.locator(".warning", has_text="Bookings have stopped")
    expect(warning).to_contain_text("no booking has come for")
    assert warning.bounding_box()["y"] < page.locator("#actions").bounding_box()["y"]


def test_many_products_come_a_part_at_a_time(visit, tmp_path):
    with ForkedService(tmp_path) as large:
        for number in range(40):
            put(large, f"room {number:02}", SUITE)
        post(large.http, [confirmed("e", 3, product="room 39", quantity=10)])
        total = len(large.http.get(f"/actions?{AT}").json()["actions"])
        page = visit(large, f"/?{AT}")
        expect(page.locator(".action:visible")).to_have_count(8)
        page.get_by_text(f"{total - 8} smaller changes").click()
        expect(page.locator(".action:visible")).to_have_count(total)
        page.get_by_role("link", name="Year").click()
        expect(page.locator(".year")).to_have_count(40)
        last = page.locator(".year").last
        expect(last.locator(".cell")).to_have_count(0)
        last.scroll_into_view_if_needed()
        expect(last).to_contain_text("1 sold out")

"""Today's list, with Done and Undo."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.samples import SUITE, confirmed, march, post
from tests.servers import Service
from tests.service.console.samples import AT, DOUBLE, listed, put

ROWS = "#actions li"


def test_it_opens_on_the_list_with_each_worth_in_its_unit(visit, service):
    page = visit(service, f"/?{AT}")
    expect(page.locator("#as-of")).to_contain_text("As of 11 Mar 2027, 00:00 UTC.")
    expect(page.locator("#data-age summary")).to_contain_text("2 days ago (9 Mar, 00:00)")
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


@pytest.mark.parametrize("at", [march(11), None], ids=["as of", "now"])
@pytest.mark.parametrize("control", ["nights", "stays"])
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
    with Service(tmp_path) as large:
        for number in range(40):
            put(large, f"room {number:02}", SUITE)
        post(large.http, [confirmed("e", 3, product="room 39", quantity=10)])
        total = len(large.http.get(f"/actions?{AT}").json()["actions"])
        page = visit(large, f"/?{AT}")
        expect(page.locator(ROWS)).to_have_count(25)
        page.get_by_role("button", name=f"Show the other {total - 25}").click()
        expect(page.locator(ROWS)).to_have_count(total)
        page.get_by_role("link", name="Year").click()
        expect(page.locator(".year")).to_have_count(40)
        last = page.locator(".year").last
        expect(last.locator(".cell")).to_have_count(0)
        last.scroll_into_view_if_needed()
        expect(last).to_contain_text("1 sold out")

"""The year, the calendar and a date's details."""

from math import ceil

import pytest
from playwright.sync_api import expect

from tests.samples import NIGHT, march
from tests.service.web.console.samples import AT


def test_the_year_agrees_with_the_seasons(visit, service):
    page = visit(service, f"/?view=year&{AT}")
    year = page.locator(".year", has=page.get_by_role("link", name="double", exact=True))
    year.scroll_into_view_if_needed()
    expect(year.locator(".cell")).to_have_count(365)
    seasons = service.http.get(f"/products/double/seasons?to=2028-03-09&{AT}").json()["seasons"]
    looks = ["cell none change", "cell some change", "cell all"]
    expect(year.locator(".cell")).to_have_class([looks[len(s["open_partners"])] for s in seasons])
    monday = year.locator("[href$='2027-03-29']")
    assert monday.bounding_box()["y"] < year.locator("[href$='2027-03-28']").bounding_box()["y"]
    monday.click()
    expect(page.locator("#season-title")).to_have_text("double, Mon 29 Mar 2027")


def test_a_date_says_what_to_close_now_and_when_to_reopen(visit, service):
    page = visit(service, f"/?view=calendar&product=double&{AT}")
    day = page.locator(f"[data-date='{NIGHT}'] > *")
    expect(day).to_contain_text(["Direct + Booking.com", "4 of 4 rooms left", "Close Expedia"])
    answer = service.http.get(f"/products/double/seasons/{NIGHT}?{AT}").json()
    assert answer["next_at"].startswith("2027-03-11")
    expect(day.last).to_have_text("Reopen Expedia later today")
    low, high = answer["floors"]["Booking.com"], answer["floors"]["Expedia"]
    expect(day).to_contain_text([f"Rate €100Floor €{ceil(low)}–€{ceil(high)}"])
    day.last.click()
    hurdle = f"€{answer['hurdle']:.2f}"
    expect(page.locator("#season-figures")).to_contain_text(hurdle)
    expect(page.locator("#season-partners li")).to_have_text(
        [
            f"Booking.com earns €83.00 a night, after 17%; floor €{low:.2f}Keep open",
            f"Expedia earns €70.00 a night, after 30%; floor €{high:.2f}Close now",
        ]
    )
    expect(page.locator("#season-reason")).to_contain_text("4 rooms left, and about")
    expect(page.locator("#season-workings")).to_be_hidden()
    page.get_by_text("Details", exact=True).click()
    page.locator("#season-try").click()
    expect(page.locator("#sentence")).to_contain_text("Use “+ Booking.com” now.")
    expect(page.locator("#figures")).to_contain_text(hurdle)


def test_on_a_phone_a_date_opens_in_sight_with_its_newest_event_first(visit, service):
    page = visit(service, f"/?view=calendar&product=suite&{AT}", 360)
    day = page.locator(f"[data-date='{NIGHT}']")
    expect(day).to_contain_text("Direct + partner8 of 10 rooms left")
    day.press("Enter")
    expect(page.locator("#season-title")).to_be_focused()
    expect(page.locator("#season-sentence")).to_be_in_viewport()
    page.get_by_text("Details", exact=True).press("Enter")
    expect(page.locator("#events tbody tr")).to_contain_text(
        ["Booking b1 cancelled", "Booking b2: 2 rooms", "The partner opened", "Booking b1: 1 room"]
    )
    expect(page.get_by_role("img", name="has gone from 6 to 4 rooms.")).to_be_visible()
    page.get_by_label("The day after").click()
    expect(page.locator("#season-title")).to_contain_text("31 Mar")
    page.keyboard.press("Escape")
    expect(day).to_be_focused()
    expect(day).to_be_in_viewport()
    page.get_by_role("button", name="Later").click()
    expect(page.locator("#days button").first).to_contain_text("Mon 12 Apr")


def test_the_panel_and_the_calculator_name_the_same_day(visit, service):
    at = f"at={march(10)}"
    answer = service.http.get(f"/products/double/seasons/{NIGHT}?{at}").json()
    day = f"on {int(answer['next_at'][8:10])} Mar"
    page = visit(service, f"/?product=double&date={NIGHT}&{at}")
    expect(page.locator("#season-sentence")).to_contain_text(day)
    page.get_by_text("Details", exact=True).click()
    page.locator("#season-try").click()
    expect(page.locator("#sentence")).to_contain_text(day)


@pytest.mark.parametrize("date", ["2027-03-19", "2027-03-28"])
def test_the_open_lengths_of_stay(visit, service, date):
    page = visit(service, f"/?product=by+stay&date={date}&{AT}")
    query = {"from": date, "to": date, "at": march(11)}
    (arrival,) = service.http.get("/products/by stay/stays", params=query).json()["stays"]
    for name, lengths in arrival["open"].items():
        partner = page.locator("#season-partners li", has_text=name)
        expect(partner.locator(".lengths b")).to_have_text(list(map(str, lengths)))
        expect(partner.locator(".lengths span")).to_have_count(arrival["hurdle"].count(None))


def test_lengths_in_words(visit, service):
    words = """async (lists) => {
        const { instruction } = await import("./console/words.js");
        return lists.map((lengths) => instruction({ do: "restrict", partner: "partner", lengths }));
    }"""
    lists = [[], [1], [1, 2, 5, 13, 14], list(range(3, 15)), list(range(1, 15))]
    assert visit(service).evaluate(words, lists) == [
        "Close the partner to arrivals",
        "Limit the partner to 1 night",
        "Limit the partner to 1–2, 5 or 13+ nights",
        "Limit the partner to 3+ nights",
        "Open the partner to any stay",
    ]

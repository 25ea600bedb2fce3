"""Telling it what you know of some dates."""

from playwright.sync_api import expect

from tests.service.web.console.checks import assert_usable, press
from tests.service.web.console.samples import AT, DOUBLE, put


def plans(service, product):
    """From 19 to 22 March."""
    answer = service.http.get(f"/products/{product}/seasons?from=2027-03-19&to=2027-03-22&{AT}")
    return [season.get("plan") for season in answer.json()["seasons"]]


def test_a_festival_is_set_by_keyboard_shown_and_taken_back(visit, service):
    put(service, "festival", DOUBLE)
    page = visit(service, f"/?view=calendar&product=festival&{AT}")
    for name in ("Select dates", "Sun 21 Mar", "Sat 20 Mar"):
        press(page, name)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Note, such as")).to_be_focused()
    for text in ("<i>Jazz", "2,5", "240", "3.5", "Keep c"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    press(page, "Save")
    expect(page.locator(":focus")).to_have_accessible_description("Enter a whole number")
    assert_usable(page)
    assert plans(service, "festival") == [None] * 4
    page.locator(":focus").fill("3")
    press(page, "Save")
    plan = {"note": "<i>Jazz", "demand": 2.5, "rate": 240, "capacity": 3}
    plan["pinned"] = {"Booking.com": "closed"}
    assert plans(service, "festival") == [None, plan, plan, None]
    day = page.locator("[data-date='2027-03-20']")
    expect(day).to_contain_text("3 of 3 rooms leftRate €240")
    expect(day).to_contain_text("<i>Jazz · 2.5 × demand · rate €240 · 3 rooms · Booking.com: keep")

    day.click()
    press(page, "Set a festival")
    expect(page.get_by_label("Rate of a night")).to_have_value("240")
    page.get_by_label("Rate of a night").clear()
    press(page, "Save")
    assert plans(service, "festival")[1:3] == [{k: plan[k] for k in plan if k != "rate"}, plan]
    press(page, "Set a festival")
    page.get_by_label("Last date").fill("2027-03-22")
    press(page, "Take it all back")
    assert plans(service, "festival") == [None] * 4

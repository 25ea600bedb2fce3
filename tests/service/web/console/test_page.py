"""What all views share: the address, the key, failures, names and small screens."""

from types import SimpleNamespace
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.samples import NIGHT
from tests.servers import ForkedService, Nginx
from tests.service.web.console.checks import assert_usable
from tests.service.web.console.samples import AT, DOUBLE, MARKUP, put


@pytest.mark.parametrize("at", ["2027-03-11T01:00:00+01:00", "1804723200", "1804723200000"])
def test_the_moment_goes_from_view_to_view_until_it_is_left(visit, service, at):
    page = visit(service, f"/?at={at}")
    page.get_by_role("link", name="Calculator").click()
    page.get_by_role("button", name="Decide").click()
    page.get_by_role("link", name="Calendar").click()
    expect(page.locator("#days button").first).to_contain_text("Thu 11 Mar")
    expect(page.locator("#moment")).to_have_text("As of 11 Mar 2027, 00:00 UTC.")
    page.get_by_role("link", name="Go to the present").click()
    expect(page.locator("#as-of")).to_be_hidden()
    assert page.url.endswith("/?view=calendar")


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("at=yesterday", "Write it as 2027-03-03T09:30:00Z"),
        ("at=2027-03-11T00:00", "Write it as 2027-03-03T09:30:00Z"),
        ("only=attic", "no room type “attic”"),
        ("view=calendar&product=attic", "no room type “attic”"),
        ("view=calendar&from=soon", "Enter a date"),
        ("view=year&date=soon", "Write it as 2027-03-30"),
    ],
)
def test_a_bad_address_is_explained(visit, service, query, words):
    expect(visit(service, f"/?{query}").get_by_role("alert")).to_contain_text(words)


def test_names_stay_text(visit, service):
    page = visit(service, f"/?only={quote(MARKUP)}&{AT}")
    expect(page.locator("#warnings")).to_contain_text("<img src=x")
    expect(page.locator("#actions li").first).to_contain_text(f"Close {MARKUP}{MARKUP}")
    page.get_by_role("link", name="Year").click()
    page.get_by_role("link", name=MARKUP).click()
    page.locator(f"[data-date='{NIGHT}']").click()
    page.get_by_text("Details", exact=True).click()
    for place in ("#season-title", "#season-notes", "#season-partners", "#events"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    page.locator("#season-try").click()
    expect(page.locator("#ladder")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0


@pytest.mark.parametrize(
    ("query", "colours"),
    [
        ("", "light"),
        ("", "dark"),
        ("view=year", "light"),
        ("view=calendar", "light"),
        ("view=calendar", "dark"),
        ("view=state", "light"),
        ("options=a:1:9,b:2:8", "dark"),
        (f"date={NIGHT}", "light"),
        (f"product=by+stay&date={NIGHT}", "dark"),
    ],
)
def test_each_view_is_accessible_and_fits_a_phone(visit, service, query, colours):
    page = visit(service, f"/?{AT}&{query}", 320)
    page.emulate_media(color_scheme=colours)
    assert_usable(page)


@pytest.mark.skipif(not Nginx.binary, reason="needs nginx")
def test_behind_a_prefix(visit, service, tmp_path):
    put(service, "proxied", DOUBLE)
    with Nginx(tmp_path, f"location /rooms/ {{ proxy_pass {service.url}/; }}") as nginx:
        page = visit(SimpleNamespace(url=f"{nginx.url}/rooms/"), f"?only=proxied&{AT}")
        page.get_by_role("button", name="Done").first.click()
        expect(page.get_by_text("Recorded as done")).to_be_visible()
        page.locator("#actions a").first.click()
        expect(page.locator("#events")).to_contain_text("closed")


def test_a_new_service_with_a_key(visit, tmp_path):
    with ForkedService(tmp_path, api_key="sésame") as locked:
        page = visit(locked)
        for key in ("wrong", "sésame"):
            expect(page.get_by_label("API key")).to_be_focused()
            page.keyboard.type(key)
            page.keyboard.press("Enter")
            expect(page.get_by_text("did not accept")).to_be_visible(visible=key == "wrong")
        expect(page.get_by_text("Start with your own file")).to_be_visible()
        page.get_by_role("link", name="Calculator").click()
        page.locator("#q").fill("0")
        page.keyboard.press("Tab")
        expect(page.locator("#sentence")).to_contain_text("Nothing is left")
        expect(page.locator("#t")).to_be_focused()
        assert "sésame" not in page.content() + page.url

        locked.http.headers = {"Authorization": "Bearer sésame".encode()}
        put(locked, "double", DOUBLE)
        page.reload()
        page.get_by_role("link", name="Today").click()
        page.get_by_role("button", name="Done").first.click()
        expect(page.get_by_text("Recorded as done")).to_be_visible()

        locked.kill()
        page.get_by_role("link", name="Calendar").click()
        expect(page.get_by_role("alert")).to_contain_text("did not answer")
        locked.start()
        page.get_by_role("button", name="Try again").click()
        expect(page.locator("#days button").first).to_be_visible()
        assert 29 <= page.locator("#days button").count() <= 35  # Five weeks, less the days gone.

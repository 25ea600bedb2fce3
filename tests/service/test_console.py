"""The console in headless Chromium, against a real server."""

import json
import shutil
import subprocess
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright
from pytest import approx

from tests.samples import NIGHT, PHI, STORY, SUITE, confirmed, march, post
from tests.servers import Service

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="no Chromium on PATH: the console is not tested"
)

EXAMPLE = "Sell direct. Open the partner in 1.6 days if nothing sells."
CALENDAR = f"/?view=calendar&product=suite&at={march(11)}"
MARKUP = "<img src=x onerror=alert(1)> a/b?c#'d"


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("console")) as running:
        for product in ("suite", MARKUP):
            running.http.put(f"/products/{quote(product)}", json=SUITE)
        odd = confirmed("odd", 3, MARKUP, product=MARKUP, channel=MARKUP)
        post(running.http, [*STORY, odd])
        yield running


@pytest.fixture
def visit(browser):
    """Opens pages. None may throw, break its security policy, or ask another host."""
    context, faults = browser.new_context(), []

    def open_page(server, address="/", width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", faults.append)
        page.on("console", lambda m: "Failed to load" in m.text or faults.append(m.text))
        page.on("request", lambda r: r.url.startswith(server.url) or faults.append(r.url))
        page.goto(server.url + address)
        page.wait_for_selector("main[aria-busy=false]")
        return page

    yield open_page
    context.close()
    assert not faults


def test_the_example_with_its_chart_and_a_curl_that_works(visit, service):
    page = visit(service)
    expect(page.locator("#sentence")).to_have_text(EXAMPLE)
    expect(page.locator("#figures")).to_contain_text("−0.412")
    command = page.locator("#curl").inner_text() + " --noproxy '*'"
    answer = subprocess.run(command, shell=True, capture_output=True, check=True).stdout
    assert json.loads(answer)["phi"] == approx(PHI)
    assert "default-src 'none'" in service.http.get("/").headers["content-security-policy"]


@pytest.mark.parametrize(("t", "in_l"), [(1.6, True), (1.8, False)])
def test_the_present_state_is_drawn_in_its_region(visit, service, t, in_l):
    page = visit(service, f"/?t={t}")
    inside = """chart => {
        const dot = chart.querySelector(".dot");
        const point = new DOMPoint(dot.cx.baseVal.value, dot.cy.baseVal.value);
        return chart.querySelector(".area-L").isPointInFill(point);
    }"""
    assert page.locator("#policy-chart").evaluate(inside) == in_l


def test_by_keyboard_and_the_address_holds_the_state(visit, service):
    page = visit(service)
    for _ in range(5):
        page.keyboard.press("Tab")
    expect(page.get_by_label("Days left t")).to_be_focused()
    page.keyboard.type("1")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_contain_text("Open the partner now.")
    shared = visit(service, page.url.removeprefix(service.url))
    expect(shared.locator("#sentence")).to_contain_text("Open the partner now.")
    page.go_back()
    expect(page.locator("#sentence")).to_have_text(EXAMPLE)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("q=0", "Nothing is left"),
        ("t=0", "No time is left"),
        ("r_l=0,2", "never makes up"),
        ("q=1000000000", "Not exact"),
        ("method=fluid&t=1e%2B50&beta=1e-40", "Fluid rule"),
    ],
)
def test_special_states(visit, service, query, words):
    expect(visit(service, f"/?{query}").get_by_label("Answer")).to_contain_text(words)


def test_an_error_stands_beside_its_field_and_the_old_answer_goes(visit, service):
    page = visit(service)
    page.locator("#theta_l").fill("0.5")
    page.get_by_role("button", name="Decide").click()
    expect(page.locator("#theta_l")).to_have_accessible_description("Should be greater than 1")
    expect(page.locator("#answer")).to_be_hidden()
    page.locator("#theta_l").fill("4")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_have_text(EXAMPLE)
    expect(page.locator("#theta_l-error")).to_be_hidden()


def test_a_date_shows_its_bookings_and_its_estimate(visit, service):
    page = visit(service, CALENDAR)
    day = page.locator(f"[data-date='{NIGHT}']")
    expect(day).to_contain_text("Partner8 of 10 left")
    day.press("Enter")
    expect(page.locator("#season-title")).to_be_focused()
    expect(page.locator("#events tbody tr")).to_contain_text(
        ["Booking b1: 1 unit", "Partner opened", "Booking b2: 2 units", "Booking b1 cancelled"]
    )
    expect(page.get_by_role("img", name="has gone from 6 to 4.")).to_be_visible()
    page.get_by_role("button", name="Later").click()
    expect(page.locator("#days button").first).to_contain_text("Thu 8 Apr")


def test_names_stay_text(visit, service):
    page = visit(service, CALENDAR)
    page.get_by_label("Product").select_option(MARKUP)
    expect(page.locator(f"[data-date='{NIGHT}']")).to_contain_text("9 of 10")
    page.locator(f"[data-date='{NIGHT}']").click()
    for place in ("#season-title", "#season-notes", "#events"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0


@pytest.mark.parametrize("address", ["/", f"{CALENDAR}&date={NIGHT}"])
def test_nothing_overflows_a_phone(visit, service, address):
    assert visit(service, address, 320).evaluate("document.documentElement.scrollWidth") == 320


def test_a_new_service_with_a_key(visit, tmp_path):
    with Service(tmp_path, api_key="sésame") as locked:
        page = visit(locked, "/?view=calendar")
        for key in ("wrong", "sésame"):
            expect(page.get_by_label("API key")).to_be_focused()
            page.keyboard.type(key)
            page.keyboard.press("Enter")
            expect(page.get_by_text("did not accept")).to_be_visible(visible=key == "wrong")
        expect(page.get_by_text("No products yet")).to_be_visible()
        assert "sésame" not in page.content() + page.url
        command = page.locator("#add-product").inner_text() + " --noproxy '*'"
        subprocess.run(command, shell=True, env=locked.env, capture_output=True, check=True)
        page.reload()
        expect(page.locator("#days button")).to_have_count(28)
        locked.kill()
        page.get_by_role("button", name="Later").click()
        expect(page.get_by_role("alert")).to_contain_text("did not answer")

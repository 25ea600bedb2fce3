"""The calculator, for one partner and for several options."""

import json
import subprocess

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.samples import PHI

CALCULATOR = "/?view=state"
EXAMPLE = "Sell direct. Open the partner in 1.6 days if nothing sells."
COATS = "/?q=150&t=56&alpha=4&beta=2&options=full:1:80,20off:1.6:64,30off:1.8:56,50off:3.5:40"


def test_the_example_with_its_chart_and_a_curl_that_works(visit, service):
    page = visit(service, CALCULATOR)
    expect(page.locator("#sentence")).to_have_text(EXAMPLE)
    expect(page.locator("#figures")).to_contain_text("−0.412 direct sales")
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
    page = visit(service, CALCULATOR)
    for _ in range(7):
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
    page = visit(service, CALCULATOR)
    page.locator("#theta_l").fill("0.5")
    page.get_by_role("button", name="Decide").click()
    expect(page.locator("#theta_l")).to_have_accessible_description("Should be greater than 1")
    expect(page.locator("#answer")).to_be_hidden()
    page.locator("#theta_l").fill("4")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_have_text(EXAMPLE)
    expect(page.locator("#theta_l-error")).to_be_hidden()


def test_options_in_order_of_their_turn(visit, service):
    page = visit(service, COATS + "&currency=EUR")
    expect(page.locator("#sentence")).to_have_text(
        "Use “full” now. Move to “20off” in 0.28 days if nothing sells."
    )
    expect(page.locator("#ladder li")).to_have_text(
        ["20off from 49 days left", "50off from 30.7 days left"]
    )
    expect(page.locator("#never")).to_contain_text("30off")
    expect(page.locator("#figures")).to_contain_text("€45.15")
    expect(page.locator("#policy-chart .boundary")).to_have_count(2)


def test_options_are_added_corrected_and_removed(visit, service):
    page = visit(service, CALCULATOR)
    page.get_by_label("Ways to sell").select_option("options")
    expect(page.locator("#ladder li")).to_have_count(2)
    page.get_by_role("button", name="Add an option").click()
    for text in ("sale", "1,000", "60"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    demand = page.get_by_label("Demand of option 4")
    for text, fault in (("1,000", "Enter a number"), ("-1", "Should be greater")):
        demand.fill(text)
        demand.press("Enter")
        expect(page.locator("#options-error")).to_contain_text(f"Demand of option 4: {fault}")
        expect(page.locator("#answer")).to_be_hidden()
    demand.fill("9,5")
    demand.press("Enter")
    expect(page.locator("#ladder li").last).to_contain_text("sale")
    page.get_by_label("Remove option 4").click()
    expect(page.locator("#ladder li")).to_have_count(2)
    page.get_by_label("Ways to sell").select_option("partner")
    expect(page.locator("#sentence")).to_have_text(EXAMPLE)

"""Several hotels in the console, and one that never hears of properties."""

from playwright.sync_api import expect

from tests import synthetic
from tests.samples import SUITE, confirmed, post
from tests.servers import ForkedService
from tests.service.store.test_properties import history
from tests.service.web.console.checks import assert_usable, choose_files, press, settle
from tests.service.web.console.samples import products, put


def test_a_file_of_two_hotels_becomes_two_properties(visit, browser, tmp_path):
    rows = [
        [f"{name}{row[0]}", *row[1:], name] for name in ("lisbon", "porto") for row in history(1)
    ]
    both = {"both.csv": synthetic.as_csv(rows, [*synthetic.HEADER, "Hotel"]).encode()}
    with ForkedService(tmp_path) as service:
        page = visit(service)
        choose_files(page, both)
        page.get_by_label("Or", exact=True).select_option("true")
        press(page, "Read again")
        page.get_by_label("Rooms of porto:suite").fill("4")
        page.get_by_label("Commission of partner").fill("20")
        press(page, "Store")
        rooms = {key: own["capacity"] for key, own in products(service).items()}
        assert rooms["porto:suite"] == 4 < rooms["lisbon:suite"]
        page.locator("#property").select_option("porto")
        settle(page)
        assert_usable(page)
        page.get_by_role("link", name="Calendar").click()
        expect(page.locator("#product option")).to_have_text(["porto:suite"])

        page.get_by_role("link", name="Your data").click()
        press(page, "Correct rooms")
        page.get_by_label("Rooms of porto:suite").fill("5")
        press(page, "Store")
        assert {key: own["capacity"] for key, own in products(service).items()} == rooms | {
            "porto:suite": 5
        }


def test_a_seller_with_one_property_never_sees_the_word(visit, browser, tmp_path):
    with ForkedService(tmp_path) as service:
        put(service, "lisbon:suite", SUITE)
        post(service.http, confirmed("a", 3) | {"property": "lisbon"})
        page = visit(service, "/?view=data")
        page.locator("#check-first").check()
        choose_files(page, {"own.csv": synthetic.as_csv(history(1)).encode()})
        expect(page.get_by_label("Rooms of lisbon:suite")).to_be_visible()
        assert "propert" not in page.locator("body").inner_text().lower()

"""What a real browser can reach from another site. Every name here leads to loopback."""

from types import SimpleNamespace

import pytest

ASK = """(options) => Promise.all(
    options.map((own) => fetch("/products", own).then((response) => response.status)))"""


def test_a_page_under_a_strangers_name_is_refused_whatever_it_sends(browser, service):
    disguises = [
        {"Accept-Language": "", "User-Agent": "", "Accept": ""},
        {"Accept-Language": "*", "User-Agent": "node", "Sec-Fetch-Mode": "cors"},
        {"Host": "localhost", "Range": "bytes=0-"},
    ]
    options = [{"headers": own, "referrerPolicy": "no-referrer"} for own in ({}, *disguises)]
    with browser.new_page() as page:
        assert page.goto(f"http://other.example:{service.port}/").status == 403
        assert page.evaluate(ASK, options) == [403] * 4


@pytest.mark.parametrize("name", ["127.0.0.1", "desk.local"])
def test_only_the_console_gets_the_backup(browser, visit, service, name):
    url = f"http://{name}:{service.port}"
    with browser.new_page() as page:
        page.goto(f"http://other.example:{service.port}/")
        with page.expect_response(f"{url}/backup") as answer:
            page.evaluate("(url) => { location.href = url }", f"{url}/backup")
        assert answer.value.status == 403
    page = visit(SimpleNamespace(url=url), "/?view=data")
    with page.expect_download() as download:
        page.click("#backup")
    assert download.value.path().read_bytes() == service.http.get("/backup").content

"""The page at /docs, which calls the API from the browser."""

import pytest
from playwright.sync_api import expect

from tests.servers import ForkedService, Nginx


@pytest.mark.skipif(not Nginx.binary, reason="needs nginx")
@pytest.mark.parametrize("ending", ["/", ""], ids=["prefix taken off", "prefix left on"])
def test_the_docs_page_behind_a_prefix(browser, tmp_path, ending):
    with (
        ForkedService(tmp_path, webhook_token="token", root_path="rooms/api/") as service,
        Nginx(tmp_path, f"location /rooms/api/ {{ proxy_pass {service.url}{ending}; }}") as nginx,
        browser.new_page() as page,
    ):
        page.goto(f"{nginx.url}/rooms/api/docs")
        page.get_by_text("/healthz").click()
        page.get_by_text("Try it out").click()
        page.get_by_text("Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"ok"', timeout=60_000)

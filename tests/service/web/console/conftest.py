"""Headless Chromium, against real servers."""

import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.samples import STORY, SUITE, confirmed, post
from tests.servers import ForkedService
from tests.service.web.console.samples import DOUBLE, MARKUP, products, put

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    """The headless shell opens a page in a third of the time that the whole browser takes."""
    names = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium on PATH: the console is not tested")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    names_lead_here = ["--host-resolver-rules=MAP * 127.0.0.1", "--no-proxy-server"]
    language = "--accept-lang=en-US,en"  # Any browser of a person names one; the shell would not.
    flags = [*quiet, *names_lead_here, language]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="package")
def shared_service(browser, tmp_path_factory):
    with ForkedService(tmp_path_factory.mktemp("console")) as running:
        put(running, "suite", SUITE)
        put(running, "double", DOUBLE)
        put(running, "by stay", DOUBLE | {"control": "stays"})
        partners = [{"name": MARKUP, "volume": 2, "commission": 0.3}]
        put(running, MARKUP, DOUBLE | {"partners": partners, "currency": "<img>"})
        odd = confirmed("odd", 3, MARKUP, product=MARKUP, channel=f"{MARKUP}!")
        full = confirmed("full", 3, "full", product="by stay", date="2027-04-02", quantity=4)
        post(running.http, [*STORY, odd, full]).raise_for_status()
        yield running


@pytest.fixture
def service(shared_service):
    """A test that records something adds a product of its own for it, which is removed after it."""
    before = products(shared_service).keys()
    yield shared_service
    for added in products(shared_service).keys() - before:
        shared_service.http.delete(f"/products/{quote(added)}").raise_for_status()


@pytest.fixture
def visit(browser):
    """Opens pages. None may throw, break its security policy, or ask outside the service."""
    context, faults = browser.new_context(timezone_id="UTC"), []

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

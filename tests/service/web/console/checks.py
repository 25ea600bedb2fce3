"""What every screen must pass, and the steps that tests share."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PHONE = {"width": 320, "height": 700}


def assert_usable(page):
    """axe-core finds nothing serious, and nothing is wider than a small phone."""
    page.wait_for_selector("main[aria-busy=false]")
    found = Axe().run(page).response["violations"]
    serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    assert [(fault["id"], node["html"]) for fault in serious for node in fault["nodes"]] == []
    size = page.viewport_size
    page.set_viewport_size(PHONE)
    for part in page.locator("html, dialog[open]").all():
        assert part.evaluate("part => part.scrollWidth") <= PHONE["width"]
    page.set_viewport_size(size)


def press(page, name):
    """Press a button by keyboard, and wait until whatever it started is over."""
    page.get_by_role("button", name=name).first.press("Enter")
    settle(page)


def settle(page):
    """The deadline allows for a fit on a busy machine."""
    expect(page.locator("[aria-disabled=true], [aria-busy=true]")).to_have_count(0, timeout=300_000)


def choose_files(page, files):
    """`files` has each one's bytes by its name."""
    chosen = [{"name": name, "mimeType": "text/csv", "buffer": own} for name, own in files.items()]
    page.locator("#files").set_input_files(chosen)
    settle(page)


def downloaded(page, button):
    with page.expect_download(timeout=300_000) as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_bytes()

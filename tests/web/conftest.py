import os
from collections import Counter
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)
DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 360, "height": 740}
GRAVE = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter((each) => ["serious", "critical"].includes(each.impact))
    .flatMap((each) => each.nodes.map((node) => `${each.id}: ${node.html} ${node.failureSummary}`))"""


@pytest.fixture
def page(need):
    """In a zone that is never at a whole hour from UTC."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"), args=["--no-proxy-server"])
        page = browser.new_page(timezone_id="Asia/Kolkata", viewport=DESKTOP)
        errors, hosts = [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2].partition(":")[0]))
        yield page
        assert not errors and hosts == {"127.0.0.1"}


@pytest.fixture
def audit(page, axe):
    """Light on a desktop and dark on a phone. With GSD_SCREENSHOTS, a picture of each is left in that folder."""

    def audit(state):
        if page.evaluate("typeof axe") == "undefined":
            page.evaluate(axe.read_text())
        for name, size, scheme in (("phone", PHONE, "dark"), ("desktop", DESKTOP, "light")):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size(size)
            page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn, 250)))")
            if folder := os.environ.get("GSD_SCREENSHOTS"):
                whole = not page.locator("dialog[open]").count()
                page.evaluate("scrollTo(0, 0)")
                page.screenshot(path=Path(folder, f"{state}-{name}.png"), full_page=whole)
            assert page.evaluate(GRAVE) == [], (state, name)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], (state, name)
        names = page.locator("main button").evaluate_all("(all) => all.map((it) => it.ariaLabel ?? it.textContent)")
        assert [name for name, count in Counter(names).items() if count > 1] == []

    return audit

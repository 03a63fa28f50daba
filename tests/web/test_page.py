"""The dashboard in Chromium."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.processes import free_port, wait_for

expect.set_options(timeout=60_000)
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(need):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=need("chromium"), args=["--no-proxy-server"]).new_page()
        errors, hosts = [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2].partition(":")[0]))
        yield page
        assert not errors and hosts == {"127.0.0.1"}


def test_an_operators_day(page, live):
    station = live()
    page.goto(station.url)

    def press(card, name, confirm=False):
        page.locator(card).get_by_role("button", name=name).first.click()
        if confirm:
            page.get_by_role("button", name="Yes").click()

    expect(page.locator("#now")).to_contain_text("SIMSAT")
    press("#transfers", "Send a file")
    page.set_input_files("#send-dialog [name=file]", {"name": "note.txt", "mimeType": "text/plain", "buffer": b"hello"})
    page.fill("#send-dialog [name=to]", "Q0FAR")
    page.fill("#send-dialog [name=title]", HOSTILE)
    press("#send-dialog", "Queue the file")
    expect(page.locator("#transfers")).to_contain_text("Sent")
    expect(page.locator("#transfers")).to_contain_text(HOSTILE)
    assert page.locator("main img[src=x]").count() == 0
    with page.expect_download() as download:
        page.locator("#inbox").get_by_text("Download").click(timeout=60_000)
    assert download.value.path().read_bytes().startswith(b"Dear Q0SIM")
    press("#directory", "By number")
    page.fill("#get-dialog [name=file_id]", "0x102")
    press("#get-dialog", "Fetch")
    expect(page.locator("#inbox")).to_contain_text(HOSTILE)

    press("#transmitter", "Inhibit")
    expect(page.locator("#transmitter")).to_contain_text("nhibited")
    press("#now", "Abort", confirm=True)
    expect(page.locator("#history")).to_contain_text("SIMSAT")
    press("#next", "Skip")
    expect(page.locator("#schedule")).to_contain_text(re.compile("skipped by the operator", re.IGNORECASE))
    press("main", "Point")
    page.fill("#point-dialog [name=azimuth_deg]", "30")
    page.fill("#point-dialog [name=elevation_deg]", "10")
    press("#point-dialog", "Point")
    wait_for(lambda: station.status()["state"]["activity"] == "manual")
    press("main", "Park")
    wait_for(lambda: station.status()["state"]["activity"] == "idle")

    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    station.daemon.kill()
    expect(page.locator("body")).to_have_class("stale")
    expect(page.locator("#banner")).not_to_be_empty()


def test_a_dashboard_elsewhere_needs_only_the_broker_and_lists_every_station(page, live, mosquitto, spawn):
    broker, port = mosquitto(), free_port()
    quiet = 'quiet_hours = ["00:00-12:00", "12:00-24:00"]'
    first, second = (
        live(
            name,
            rise_in=3000,
            schedule=quiet,
            station=f'name = "{name}"',
            mqtt=f'url = "{broker.url}"\ncommands = true',
        )
        for name in ("north", "south")
    )
    dashboard = spawn("gsd", "dashboard", "--broker", broker.url, "--listen", f"127.0.0.1:{port}")
    wait_for(lambda: "http://" in dashboard.log.read_text())
    page.goto(f"http://127.0.0.1:{port}/?station=south")
    expect(page.locator("#stations")).to_contain_text("north")
    page.locator("#transmitter").get_by_role("button", name="Inhibit").click()
    wait_for(lambda: second.status()["state"]["inhibited"])
    assert not first.status()["state"]["inhibited"]
    page.locator("#schedule").get_by_role("button", name="Force").first.click()
    expect(page.locator("#schedule")).to_contain_text("Forced")
    second.daemon.kill()
    expect(page.locator("#banner")).to_contain_text("offline")

"""The dashboard in Chromium."""

import json
import re
import time
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import tomlkit
from playwright.sync_api import expect

from gsd.config.load import load_config
from gsd.identify.evidence import Log, Measured, folder_of
from gsd.orbit.catalog import load_elements
from gsd.orbit.geometry import downlink_hz, look
from gsd.orbit.passes import find_passes
from gsd.orbit.site import Site
from gsd.store.telemetry import Sample, TelemetryStore
from tests.identify import trials
from tests.processes import fetch, free_port, wait_for, wait_for_port
from tests.telemetry.teams import beacon, modem, with_modem, write_decoder

HOSTILE = "<img src=x onerror=alert(1)>"


def test_an_operators_day(page, audit, live):
    station = live()
    page.goto(station.url)

    def press(card, name, confirm=False):
        page.locator(card).get_by_role("button", name=name).first.click()
        if confirm:
            audit("confirm")
            page.get_by_role("button", name="Yes").click()

    expect(page.locator("#now")).to_contain_text("SIMSAT")
    press("#queue", "Send a file")
    page.set_input_files("#send-dialog [name=file]", {"name": "note.txt", "mimeType": "text/plain", "buffer": b"hello"})
    page.fill("#send-dialog [name=to]", "Q0FAR")
    page.fill("#send-dialog [name=title]", HOSTILE)
    page.fill("#send-dialog [name=deadline]", "soon")
    press("#send-dialog", "Queue the file")
    expect(page.locator("#send-dialog output")).to_contain_text("Deadline: 'soon' is not a date")
    expect(page.locator("#send-dialog [name=path]")).to_be_hidden()
    audit("send")
    page.fill("#send-dialog [name=deadline]", "")
    press("#send-dialog", "Queue the file")
    expect(page.locator("#queue")).to_contain_text("Delivered")
    expect(page.locator("#queue")).to_contain_text(HOSTILE)
    assert page.locator("main img[src=x]").count() == 0
    with page.expect_download() as download:
        page.locator("#inbox").get_by_text("Download").click(timeout=60_000)
    assert download.value.path().read_bytes().startswith(b"Dear Q0SIM")
    press("#directory", "Fetch a file")
    page.fill("#get-dialog [name=file_id]", "0x102")
    press("#get-dialog", "Fetch")
    expect(page.locator("#inbox")).to_contain_text(HOSTILE)

    audit("files")

    press("#transmitter", "Inhibit")
    expect(page.locator("#transmitter")).to_contain_text("nhibited")
    press("#now", "Abort", confirm=True)
    expect(page.locator("#history")).to_contain_text("SIMSAT")
    press("#next", "Skip")
    expect(page.locator("#schedule")).to_contain_text(re.compile("skipped by the operator", re.IGNORECASE))
    press("main", "Point")
    page.fill("#point-dialog [name=azimuth_deg]", "-4,0°")
    page.fill("#point-dialog [name=elevation_deg]", "10")
    audit("point")
    press("#point-dialog", "Point")
    wait_for(lambda: station.status()["state"]["activity"] == "manual")
    expect(page.locator("#toasts")).to_contain_text("Pointing to 356°, 10°")
    press("main", "Park")
    wait_for(lambda: station.status()["state"]["activity"] == "idle")

    station.daemon.terminate()
    station.daemon.wait()
    expect(page.locator("body")).to_have_class("stale")
    expect(page.locator("#banner")).not_to_be_empty()
    audit("gone")

    station.start()
    page.goto(station.url)
    expect(page.locator("#events")).to_contain_text("Contact with SIMSAT interrupted")
    expect(page.locator("#frames")).to_contain_text("Q0SIM")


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


def test_the_candidates_are_ranked_until_one_is_settled(page, audit, spawn, gsd, tmp_path):
    listed, ours, true = trials.launch(3)
    listed = [replace(each, name=f"{each.name} {HOSTILE}").later(time.time() - each.epoch_s - 3e5) for each in listed]
    true, site = true.later(listed[0].epoch_s - true.epoch_s + 20), Site(48.1, 11.6)
    passes = find_passes(true, site, true.epoch_s, true.epoch_s + 2.5e5)
    time_s = np.concatenate([np.arange(each.aos_s, each.los_s, 20) for each in passes])
    heard_hz = downlink_hz(437.15e6, look(true, site, time_s).range_rate_km_s)
    Log(folder_of(tmp_path / "state", "OURSAT"), Measured).write(list(map(Measured, time_s, heard_hz)))
    port = free_port()
    (tmp_path / "gsd.toml").write_text(
        f'[station]\nlatitude_deg = 48.1\nlongitude_deg = 11.6\nstate_dir = "state"\n'
        f'[web]\nlisten = "127.0.0.1:{port}"\n'
        f'[mqtt]\nlisten = "127.0.0.1:0"\n[elements]\nsources = ["{trials.publish(tmp_path, listed)}"]\n'
        f'[[satellite]]\nname = "OURSAT"\ncandidates = "{trials.LAUNCH}"\ndownlink_mhz = 437.15\n'
    )
    spawn("gsd", "run")
    wait_for_port(port)
    page.goto(f"http://127.0.0.1:{port}/")
    expect(page.locator("#candidates")).to_contain_text(f"gsd settle OURSAT {ours}")
    expect(page.locator("#candidates tbody tr")).to_have_count(8)
    assert page.locator("main img[src=x]").count() == 0
    audit("candidates")
    assert "daemon is reading it again" in gsd("settle", "OURSAT").stdout
    expect(page.locator("#candidates")).to_be_hidden()
    wait_for(lambda: json.loads(gsd("status", "--format", "json").stdout)["state"]["elements"][0]["norad_id"] == ours)


def test_the_marker_is_dragged_the_entry_changed_and_a_frame_cancelled(page, audit, live):
    station = live(start=False, rise_in=-200)
    entry = 'name = "SIMSAT SSB"\nnorad_id = 99999\ndownlink_mhz = 435.64\nuplink_mhz = 145.9\nmodulation = "USB"'
    with station.config.open("a") as config:
        config.write(f"\n[[satellite]]\n{entry}\npassband_khz = 60\ninverting = true\npriority = 2\n")
    station.start()
    page.goto(station.url)
    expect(page.locator("#tuning")).to_contain_text("435.64000 MHz USB")
    box = page.locator("#marker").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.75, middle, steps=5)
    page.mouse.up()
    tuned = wait_for(lambda: (now := station.status()["track"]["tuned"])["downlink_hz"] > 435.654e6 and now)
    assert tuned["uplink_hz"] == 145_900_000 - (tuned["downlink_hz"] - 435_640_000)
    page.get_by_role("button", name="Trim by +100 Hz").click()
    expect(page.locator("#tuning")).to_contain_text("offset+100 Hz")
    page.get_by_role("button", name="Go to").click()
    page.fill("#tune-dialog [name=downlink_hz]", "435,63 MHz")
    audit("tune")
    page.get_by_role("button", name="Tune", exact=True).click()
    expect(page.locator("#tuning")).to_contain_text("435.63000 MHz USB")
    expect(page.locator("#sky")).to_contain_text("join")
    audit("voice")

    page.get_by_role("button", name="Queue a frame").click()
    page.fill("#frame-dialog [name=to]", "CQ")
    page.fill("#frame-dialog [name=text]", "48 69")
    page.check("#frame-dialog [name=is_hex]")
    page.fill("#frame-dialog [name=expires_h]", "2 days")
    audit("frame")
    page.get_by_role("button", name="Queue the frame").click()
    expect(page.locator("#queue")).to_contain_text("UI: Hi")
    page.get_by_role("button", name="Cancel frame 1").click()
    expect(page.locator("#queue")).not_to_contain_text("Waiting")
    page.get_by_role("button", name="Change to SIMSAT").click()
    expect(page.locator("#tuning")).to_contain_text("Change to SIMSAT SSB")


def test_telemetry_is_plotted_and_exported(page, audit, live, tmp_path):
    station = with_modem(
        live,
        modem=modem(tmp_path, free_port(), beacon(7400), beacon(6100, "=" + HOSTILE)),
        decoder=write_decoder(tmp_path),
        limit=[{"field": "battery_v", "min": 7}],
    )
    station.state.mkdir(exist_ok=True)
    norad_id, now_s = next(iter(load_elements(*load_config(station.config).elements.sources))).norad_id, time.time()
    earlier = [Sample(norad_id, now_s - day * 86400, day, {"battery_v": 8 - day / 50}) for day in range(20, 0, -1)]
    TelemetryStore(station.state).add(earlier)
    station.start()
    page.goto(station.url)
    card = page.locator("#telemetry")
    expect(card).to_contain_text(HOSTILE)
    expect(card.locator(".broken")).to_have_text("battery_v6.1")
    expect(card.locator("circle.error")).to_have_count(1)
    card.get_by_label("Span").select_option("month")
    expect(card.locator("circle")).to_have_count(21)
    audit("telemetry")
    with page.expect_download() as download:
        card.get_by_text("CSV").click()
    lines = download.value.path().read_text().splitlines()
    assert len(lines) == 23 and lines[-1].endswith(f",6.1,B,6100,'={HOSTILE}")
    assert page.locator("main img[src=x]").count() == 0


def test_between_passes_all_that_waits_is_shown_in_local_time_and_can_be_cancelled(page, audit, live):
    station = live(rise_in=3000)
    page.goto(station.url)
    expect(page.locator("#countdown")).to_have_text(re.compile(r"in \d\d min"))
    start = datetime.fromisoformat(station.status()["state"]["next"]["start"])
    local = start.astimezone(ZoneInfo("Asia/Kolkata"))
    expect(page.locator("#next")).to_contain_text(f"{local:%H:%M} for")
    expect(page.locator("#transmitter")).to_contain_text("Cannot send")
    expect(page.locator("#sky")).to_contain_text(re.compile(f"rise {local:%H:%M}.*Azimuth\\d+° [NESW]+ → \\d+°"))

    orbit = next(iter(load_elements(*load_config(station.config).elements.sources)))
    before_s = time.time()
    page.reload()
    expect(page.locator("#map .satellite").first).to_be_attached()
    x, y = (float(page.locator("#map .satellite").first.get_attribute(name)) / 10 for name in ("cx", "cy"))
    seen = look(orbit, Site(0, 0), np.arange(before_s - 3, time.time() + 3, 0.5))
    east_deg = ((seen.longitude_deg - x + 180) % 360 - 180) * np.cos(np.radians(y))
    assert np.hypot(east_deg, seen.latitude_deg + y).min() < 0.1
    audit("idle")

    queue = page.locator("#queue")
    queue.get_by_role("button", name="Send a file").click()
    page.set_input_files("#send-dialog [name=file]", {"name": "late.txt", "mimeType": "text/plain", "buffer": b"hi"})
    page.fill("#send-dialog [name=to]", "q0far")
    page.fill("#send-dialog [name=not_before]", f"{local + timedelta(minutes=-2):%d %B %Y %H:%M}")
    page.fill("#send-dialog [name=deadline]", f"{start + timedelta(minutes=30):%Y-%m-%d %H:%M} UTC")
    page.get_by_role("button", name="Queue the file").click()
    expect(queue).to_contain_text(re.compile(f"pass at (\\d+ \\w+ )?{local:%H:%M}"))
    far = json.loads(fetch(station.url + "api/topic/schedule")[1])["contacts"]
    for name, fields in (
        ("get", {"file_id": 7}),
        ("frame", {"to": "CQ", "text": "hi"}),
        ("skip", {"satellite": "SIMSAT", "time": far[1]["end"]}),
        ("force", {"satellite": "SIMSAT", "time": far[2]["end"]}),
    ):
        assert fetch(f"{station.url}api/command/{name}", fields, **{"Content-Type": "application/json"})[0] == 200
    cancels = queue.get_by_role("button", name="Cancel")
    expect(cancels).to_have_count(5)
    station.sim.kill()
    expect(page.locator("#alerts")).to_contain_text("Fault")
    assert "fault" in page.locator("#health").inner_text()
    audit("alert")
    page.locator("#zone").click()
    expect(page.locator("#next")).to_contain_text(f"{start:%H:%M} for")
    for left in reversed(range(5)):
        cancels.first.click()
        expect(cancels).to_have_count(left)


def test_a_cfdp_satellite_is_given_paths_and_class_1_is_not_confirmed(page, audit, live):
    station = live(start=False)
    settings = tomlkit.parse(station.config.read_text()).unwrap()
    del settings["satellite"][0]["pacsat"]
    settings["satellite"][0]["cfdp"] = {"local_id": 1, "remote_id": 2, "acknowledged": False}
    station.config.write_text(tomlkit.dumps(settings))
    station.start()
    page.goto(station.url)
    page.get_by_role("button", name="Send a file").click()
    expect(page.locator("#send-dialog [name=to]")).to_be_hidden()
    page.set_input_files("#send-dialog [name=file]", {"name": "plan.txt", "mimeType": "text/plain", "buffer": b"hi"})
    page.fill("#send-dialog [name=path]", "/up/")
    page.get_by_role("button", name="Queue the file").click()
    expect(page.locator("#queue")).to_contain_text(re.compile("Sent, not confirmed.*To /up/plan.txt"))
    page.get_by_role("button", name="Fetch a file").click()
    page.fill("#get-dialog [name=path]", "/log/")
    audit("fetch")
    page.locator("#get-dialog").get_by_role("button", name="Fetch").click()
    expect(page.locator("#toasts")).to_contain_text("The listing of /log/ will be fetched")
    page.get_by_role("button", name="Cancel download").click()
    expect(page.locator("#queue")).not_to_contain_text("/log/")


def test_a_satellite_is_added_and_the_page_comes_back_with_it(page, audit, live):
    station = live(start=False, rise_in=3000)
    text = station.config.read_text()
    before = re.sub(r'(\[web\][^\[]*listen = )".*"', rf'\1"127.0.0.1:{free_port()}"', text) + "# Mine.\n"
    station.config.write_text(before)
    station.start()
    page.route("**/api/events*", lambda route: None)
    page.goto(station.url)
    expect(page.locator("#banner")).not_to_be_empty()
    audit("starting")
    page.unroute_all()
    page.get_by_role("button", name="Add a satellite").click()
    page.fill("#add-dialog [name=text]", "s0-50")
    page.keyboard.press("Enter")
    expect(page.locator("#add-dialog output")).to_contain_text("Did you mean SO-50")
    page.fill("#add-dialog [name=text]", "iss")
    page.keyboard.press("Enter")
    button = page.get_by_role("button", name=re.compile("Add ISS.*145.825"))
    expect(button).to_be_visible()
    audit("add")
    button.click()
    expect(page.locator("#toasts")).to_contain_text(re.compile("Added ISS.*no elements for ISS"))
    assert station.config.read_text().startswith(before)
    assert load_config(station.config).satellite[1].downlink_mhz == 145.825
    expect(page.locator("#events")).to_contain_text("The config is read again")
    wait_for(lambda: station.status()["state"]["station"]["satellites"] == ["SIMSAT", "ISS"])

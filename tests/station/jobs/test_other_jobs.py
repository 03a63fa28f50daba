import asyncio
import json
import sys

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from drivers.kiss_framing import Decoder, encode
from gsd.api import commands
from gsd.packet.ax25 import describe, ui_frame
from gsd.rehearsal import stage
from gsd.web.listener import free_address
from tests.station.jobs import mode_trials
from tests.station.scene import PASS, alerts, events, in_pass, uploaded

NO_PACSAT = {"pacsat": None}


@pytest.mark.parametrize(("modulation", "tnc"), [("USB", {}), ("CW", None)])
async def test_listening_tracks_and_tunes_in_the_satellites_own_mode(tmp_path, modulation, tnc):
    config = stage.station(satellite=NO_PACSAT | {"uplink_mhz": None, "modulation": modulation}, tnc=tnc)
    async with in_pass(tmp_path, config, after_s=200) as show:
        assert show.world.radio.sub.modulation == modulation and abs(show.world.tuning_error_hz(20437)) < 300
        assert show.world.pointing_error_deg(20437) < 5 and not show.world.sent_s and not alerts(show)
        assert tnc is None or show.latest["frame"].text.startswith("Q0SAT>BEACON UI: uptime")


async def test_queued_frames_outlast_a_restart_and_are_repeated_with_their_spacing(tmp_path):
    one_band = NO_PACSAT | {"downlink_mhz": 145.825, "uplink_mhz": 145.825, "bit_rate": 1200}
    # The TNC takes the first clear slot, so that chance adds nothing to the spacing. The spacing keeps clear of the
    # satellite's own beacon, under which it is deaf.
    config = stage.station(satellite=one_band, radio={"transmit_bands_mhz": [[145.8, 146]]}, tnc={"persistence": 255})
    async with stage.rehearse(config, tmp_path, PASS.aos_s - 200) as show:
        assert (await show.command(commands.Frame(to="APRS", via=["ARISS"], text=">hello", repeats=3, spacing_s=43))).ok
        await show.fault("kill", 5)
        await show.until(PASS.los_s)
    heard = show.world.satellites[20437].ui_heard
    assert [packet.body for _, packet in heard] == [b"\xf0>hello"] * 3 and 43 <= heard[1][0] - heard[0][0] < 47
    assert not show.world.violations


async def test_the_lent_link_passes_frames_both_ways_behind_the_interlock(tmp_path):
    port = int(free_address(0).partition(":")[2])
    async with in_pass(tmp_path, stage.station(satellite=NO_PACSAT, tnc={"lend_port": port}), after_s=-30) as show:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(b"KISS ON\rRESTART\r" + encode(ui_frame("Q0SIM", "Q0SAT", b"too early")))
        await show.until(PASS.aos_s + 30)
        writer.write(encode(ui_frame("N0CALL-1", "Q0SAT", b"from nobody")))
        writer.write(b"".join(encode(ui_frame("Q0SIM", "Q0SAT", bytes([number]) * 200)) for number in range(60)))
        _, browser = await asyncio.open_connection("127.0.0.1", port)
        browser.write(b"POST / HTTP/1.1\r\n\r\n" + encode(ui_frame("Q0SIM", "Q0SAT", b"from a web page")))
        await asyncio.sleep(30)
        assert [packet.body[1] for _, packet in show.world.satellites[20437].ui_heard] == list(range(60))
        assert "uptime" in describe(Decoder().feed(await reader.read(999))[0].data)
        assert len(events(show, "lent_frame_dropped")) == 2 and len(events(show, "lent_client_refused")) == 1
        assert not show.world.violations
        writer.close()
        browser.close()


async def test_hooks_get_the_facts_in_their_environment_and_one_that_hangs_is_killed(tmp_path):
    note = "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1] + os.environ['GSD_EVENT'], 'w'))"
    hook = [sys.executable, "-c", note, f"{tmp_path}/hook-"]
    async with in_pass(tmp_path, stage.station(hooks={"rise": hook, "file": hook, "set": hook}), after_s=-9) as show:
        stage.offer(show, 10, "a", title="$(touch owned); `x`")
        await asyncio.sleep(40)
        await show.command(commands.Abort())
        await asyncio.sleep(5)
    facts = {event: json.loads((tmp_path / f"hook-{event}").read_text()) for event in ("rise", "file", "set")}
    assert (facts["rise"]["GSD_SATELLITE"], facts["file"]["GSD_TITLE"], facts["set"]["GSD_OUTCOME"]) == (
        "UO-14",
        "$(touch owned); `x`",
        "interrupted",
    )
    async with in_pass(tmp_path / "again", stage.station(hooks={"rise": ["sleep", "600"], "timeout_s": 0.2})) as show:
        body = stage.queue(show, 100)
        await asyncio.sleep(30)
        assert "killed" in alerts(show)["hook_rise"] and uploaded(show) == [body]


async def test_sids_forwards_every_frame_after_an_outage_and_a_restart(tmp_path):
    forms, status = [], 503

    async def take(request):
        if status == 201:
            forms.append(dict(await request.post()))
        return web.Response(status=status)

    app = web.Application()
    app.router.add_post("/", take)
    async with TestServer(app) as server:
        config = stage.station(satellite=NO_PACSAT, sids={"url": str(server.make_url("/"))})
        async with in_pass(tmp_path, config, after_s=60) as show:
            await show.command(commands.Abort())
            assert "HTTP 503" in alerts(show)["sids"]
            await asyncio.sleep(5)
            heard, status = show.latest["history"].contacts[0].frames_heard, 201
            await show.fault("kill", 1)
            await asyncio.sleep(60)
    assert len(forms) == heard > 4 and b"uptime" in bytes.fromhex(forms[0].pop("frame"))
    assert forms[0].pop("timestamp").startswith("2026-12-21T03:24:")
    assert forms[0] == {
        "noradID": "20437",
        "source": "Q0SIM",
        "locator": "longLat",
        "longitude": "80.42W",
        "latitude": "37.23N",
    }


async def test_the_portable_station_powers_up_for_its_contacts_and_keeps_its_budget(tmp_path):
    config = stage.station("portable", energy={"daily_budget_wh": 6})
    async with stage.rehearse(config, tmp_path, stage.START_S) as show:
        for number in range(12):
            stage.queue(show, 50_000, f"up{number}")
        file = stage.offer(show, 50_000)
        await show.until(stage.START_S + 2 * stage.DAY_S - 1)
        assert not show.world.tnc.wire.powered
    assert len(uploaded(show)) >= 7 and stage.inbox(show) == {"down.bin": file.body} and not show.world.violations
    assert [4.5 < used_wh <= 6 for used_wh in show.world.energy_wh.values()] == [True, True]


async def test_a_low_battery_keeps_the_equipment_off(tmp_path):
    async with stage.rehearse(stage.station("portable", energy={"reserve_wh": 10}), tmp_path, PASS.aos_s - 600) as show:
        show.daemon.gateway.measure("battery_wh", 10.01)
        await show.until(PASS.los_s)
        assert not events(show, "contact_started") and sum(show.world.energy_wh.values()) < 0.05


async def test_adapting_the_rate_beats_the_best_fixed_one_even_when_commands_are_lost():
    adaptive = await mode_trials.carried_bytes(mode_trials.MODES, [40], lost_commands=2)
    assert adaptive > 1.15 * max([await mode_trials.carried_bytes([mode], [40]) for mode in mode_trials.MODES[1:]])

import asyncio
import dataclasses
import json

import pytest

from gsd.api import commands
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import station_spec
from tests.station.scene import CONFIG, PASS, alerts, in_pass, uploaded


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"station": {"callsign": "N0CALL"}}, "not a real call sign"),
        ({"radio": {"transmit_bands_mhz": None}}, "transmit_bands_mhz is not set"),
        ({"radio": {"transmit_bands_mhz": [[145.8, 146]]}}, "outside radio.transmit_bands_mhz"),
        ({"radio": {"receive_only": True}}, "only receives"),
        ({"station": {"transmit_min_elevation_deg": 20}}, "below the transmit mask"),
        ({"elements": {"max_age_days": 0.1}}, "the elements are more than"),
    ],
)
async def test_nothing_is_sent_and_receiving_goes_on(tmp_path, tables, reason):
    async with in_pass(tmp_path, stage.station(**tables)) as show:
        stage.queue(show, 100)
        await asyncio.sleep(60)
        assert not show.world.sent_s and show.latest["track"].frames_heard
        assert any(reason in each for each in show.latest["state"].interlock.reasons)


async def test_an_inhibit_holds_at_once_and_across_a_restart(tmp_path):
    async with in_pass(tmp_path) as show:
        body = stage.queue(show, 40_000)
        await asyncio.sleep(20)
        await show.command(commands.Inhibit())
        inhibited_s = show.world.utc_s()
        await asyncio.sleep(10)
        await show.fault("kill", 1)
        await asyncio.sleep(40)
        assert inhibited_s - 1 < max(show.world.sent_s) < inhibited_s + 0.7
        await show.command(commands.Resume())
        await asyncio.sleep(60)
        assert uploaded(show) == [body]


@pytest.mark.parametrize("swaps", [True, False])
async def test_with_main_on_uhf_the_preamp_survives(tmp_path, swaps):
    true_station = station_spec(CONFIG)
    true_station = dataclasses.replace(true_station, radio=dataclasses.replace(true_station.radio, swaps_bands=swaps))
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 900, station=true_station) as show:
        show.world.radio.exchange()
        body = stage.queue(show, 100)
        await show.until(PASS.aos_s - 500)
        assert swaps or "exchange button" in alerts(show)["selftest"], "there is time to act"
        await show.until(PASS.aos_s + 40)
        if not swaps:
            assert not show.world.sent_s and show.latest["track"].frames_heard and list(alerts(show)) == ["radio"]
            show.world.radio.exchange()
            await asyncio.sleep(30)
        assert uploaded(show) == [body] and not show.world.violations and not alerts(show)


async def test_stopping_in_a_transfer_leaves_everything_safe_within_five_seconds(tmp_path):
    async with in_pass(tmp_path) as show:
        stage.queue(show, 90_000)
        await asyncio.sleep(30)
        asked_s = show.world.utc_s()
        await show.stop()
        assert show.world.utc_s() < asked_s + 5
        position_deg = show.world.rotor.position_deg
        await asyncio.sleep(30)
        assert asked_s - 1 < max(show.world.sent_s) < asked_s + 1 and not show.world.radio.keyed
        assert show.world.rotor.position_deg == pytest.approx(position_deg, abs=0.5)


async def test_a_clock_behind_the_store_blocks_sending_until_it_is_trusted(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s + 40_000) as show:
        await asyncio.sleep(5)
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90, has_ntp=False) as show:
        body = stage.queue(show, 100)
        await asyncio.sleep(135)
        assert not show.world.sent_s and "earlier than" in alerts(show)["clock"]
        await show.command(commands.Resume(trust_clock=True))
        await asyncio.sleep(40)
        assert uploaded(show) == [body] and show.latest["state"].healthy


async def test_lacking_ntp_only_warns(tmp_path):
    async with in_pass(tmp_path) as show:
        show.clock.has_ntp = False
        body = stage.queue(show, 100)
        await asyncio.sleep(30)
        assert uploaded(show) == [body] and list(alerts(show)) == ["clock"] and show.latest["state"].healthy


async def test_a_pi_that_starts_in_the_past_plans_again_when_ntp_arrives(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 400) as show:
        await show.stop()
        (show.state_dir / "gsd.db").unlink()
        show.clock.step(-5 * 86400)
        show.start()
        await asyncio.sleep(100)
        show.clock.step(5 * 86400)
        body = stage.queue(show, 100)
        await show.until(PASS.aos_s + 40)
        assert uploaded(show) == [body] and not show.world.violations


async def test_elements_whose_epoch_lost_its_time_of_day_are_not_sent_by(tmp_path):
    (path := tmp_path / "spoilt.json").write_text(json.dumps([stage.UO14.to_omm() | {"EPOCH": "2026-12-21"}]))
    config = stage.station(satellite=stage.CLEAN_LINK, elements={"sources": [str(path)]})
    async with in_pass(tmp_path, config, after_s=60) as show:
        stage.queue(show, 100)
        await asyncio.sleep(60)
        assert not show.world.sent_s and "time of day" in " ".join(show.latest["state"].interlock.reasons)

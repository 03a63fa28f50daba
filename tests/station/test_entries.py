"""Several entries for one satellite, and frames that wait for their moment."""

import asyncio

import pytest

from gsd.api import commands
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec
from tests.drivers.voice_trials import SO50
from tests.station.scene import PASS, alerts, events, in_pass, uploaded

VOICE = SO50 | {"name": "UO-14 voice", "uplink_mhz": 145.9, "priority": 2}
CONFIG = stage.station(satellites=[VOICE, stage.CLEAN_LINK | {"name": "UO-14 files"}])
FLYING = {"satellites": [satellite_spec(CONFIG.satellite[1], stage.UO14)]}


async def test_the_entry_with_work_is_used_and_then_the_higher_priority(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 400, **FLYING) as show:
        await asyncio.sleep(5)
        assert {each.name for each in show.latest["schedule"].contacts} == {"UO-14 voice"}
        assert (await show.command(commands.Send(name="a", body=b"aGVsbG8=", to="Q0FAR"))).ok
        await show.until(PASS.los_s + 30)
        assert uploaded(show) == [b"hello"] and not show.world.violations
        assert show.latest["state"].next.name == "UO-14 voice"


async def test_the_operator_changes_over_in_the_pass_and_a_restart_keeps_to_it(tmp_path):
    async with in_pass(tmp_path, CONFIG, 200, **FLYING) as show:
        assert show.latest["track"].tuned.entries == ["UO-14 files"]
        assert (
            "There are: UO-14 voice" in (await show.command(commands.Track(satellite="20437", transmitter="x"))).message
        )
        assert (await show.command(commands.Track(satellite="20437", transmitter="files"))).ok
        assert "UO-14 files" in (await show.command(commands.Track(satellite="20437 data"))).message
        await asyncio.sleep(13)  # For the retune, and then a whole period of the beacon.
        track = show.latest["track"]
        assert track.name == "UO-14 files" and track.frames_heard and track.pointing_error_deg < 10
        assert show.latest["history"].contacts[0].outcome == "completed" and not alerts(show)
        await show.stop()
        show.start()
        await asyncio.sleep(20)
        assert show.latest["state"].contact.name == "UO-14 files"
        stage.queue(show, 100_000)
        await asyncio.sleep(40)
        assert show.latest["track"].bytes_up
        await show.command(commands.Track(satellite="uo-14 voice"))
        await asyncio.sleep(10)
        assert show.latest["track"].downlink_hz == pytest.approx(436.795e6, abs=12e3) and not show.world.violations


async def test_track_takes_a_skipped_pass_at_once_and_forces_one_that_has_not_begun(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 400, **FLYING) as show:
        assert "not in view" in (await show.command(commands.Track(satellite="UO-14 files"))).message
        assert [(each.name, each.forced) for each in show.latest["schedule"].contacts[:2]] == [
            ("UO-14 files", True),
            ("UO-14 voice", False),
        ]
        await show.until(PASS.aos_s + 60)
        await show.command(commands.Abort())
        await asyncio.sleep(5)
        await show.command(commands.Track(satellite="20437"))
        await asyncio.sleep(3)
        assert (show.latest["state"].activity, show.latest["state"].contact.name) == ("contact", "UO-14 voice")


async def test_a_frame_is_work_waits_for_a_good_margin_and_can_be_withdrawn(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 400, **FLYING) as show:
        kept, dropped = [(await show.command(commands.Frame(to="CQ", text=text))).id for text in ("one", "two")]
        assert (await show.command(commands.Withdraw(id=dropped))).ok
        assert not (await show.command(commands.Withdraw(id=dropped))).ok
        assert [each.id for each in show.latest["queued_frames"].frames] == [kept]
        while not events(show, "frame_sent") and show.world.utc_s() < PASS.los_s:
            await asyncio.sleep(1)
        track = show.latest["track"]
        assert track.elevation_deg >= 10 and track.uplink_margin_db >= 3
        assert (
            events(show, "frame_sent") == [f"Frame {kept} sent, 0 to go."] and not show.latest["queued_frames"].frames
        )

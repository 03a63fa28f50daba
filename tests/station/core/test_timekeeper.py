"""A clock in doubt sends nothing and throws nothing away, and does not stay in doubt for ever."""

import asyncio

import pytest

from gsd.api import commands
from gsd.rehearsal import stage
from tests.station.scene import CONFIG, PASS, alerts, events, in_pass, until, uploaded

DAY_S = stage.DAY_S


def captures(show):
    return sorted(path.name for path in (show.state_dir / "captures").iterdir())


@pytest.mark.parametrize("way", ["reload", "kill", "reboot", "while stopped"])
async def test_the_doubt_after_a_step_outlives_the_daemon(tmp_path, way):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 2400, has_ntp=False) as show:
        await show.command(commands.Frame(to="CQ", text="hello", repeats=20, spacing_s=1))
        if way == "while stopped":
            await show.stop()
        show.clock.step(2400)
        await asyncio.sleep(70)
        await (show.kill() if way == "kill" else show.stop())
        if way == "reboot":
            show.clock.reboot()
        show.start()
        await asyncio.sleep(400)
        assert show.latest["state"].activity == "contact"
        assert not show.world.sent_s and "stepped by +2400 s" in alerts(show)["clock"]


@pytest.mark.parametrize("has_ntp", [True, False])
async def test_a_boot_400_days_ahead_costs_nothing_and_the_station_speaks_again(tmp_path, has_ntp):
    async with in_pass(tmp_path, after_s=1200, has_ntp=has_ntp) as show:
        body = stage.queue(show, 100, deadline_s=PASS.aos_s + 2 * DAY_S)
        await show.command(commands.Frame(to="CQ", text="hello"))
        await show.command(commands.Skip(satellite="UO-14"))
        before = captures(show)
        await show.stop()
        show.clock.reboot()
        with show.clock_off(400 * DAY_S):
            show.start()
            await asyncio.sleep(720)
        await show.fault("kill", 1)
        await asyncio.sleep(60)
        assert captures(show) == before and not events(show, "file_failed") + events(show, "frame_expired")
        assert [each.outcome for each in show.latest["history"].contacts if each.outcome != "interrupted"] == [
            "completed"
        ]
        assert show.daemon._state_store.saved.skipped
        await until(lambda: events(show, "file_sent") and events(show, "frame_sent"), 0.9 * DAY_S)
        assert uploaded(show) == [body] and events(show, "frame_sent") and not show.world.violations


async def test_a_machine_that_relies_on_ntp_is_silent_after_a_boot_until_it_comes(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 2400) as show:
        await show.command(commands.Frame(to="CQ", text="hello"))
        await show.stop()
        show.clock.reboot()
        with show.clock_off(2400):
            show.start()
            await asyncio.sleep(400)
            assert not show.world.sent_s and "not been synchronised" in alerts(show)["clock"]
        await show.until(PASS.tca_s)
        assert events(show, "frame_sent") and "clock" not in alerts(show)


async def test_a_machine_that_never_has_ntp_sends_after_a_boot_and_still_prunes(tmp_path):
    config = stage.station(satellite=stage.CLEAN_LINK, retention={"captures_days": 0.2})
    async with in_pass(tmp_path, config, has_ntp=False) as show:
        await show.stop()
        show.clock.reboot()
        show.start()
        body = stage.queue(show, 100)
        await asyncio.sleep(60)
        first = captures(show)[0]
        assert uploaded(show) == [body]
        await asyncio.sleep(0.3 * DAY_S)
        assert first not in captures(show)


async def test_a_retained_charge_protects_the_battery_and_grows_old_however_often_it_is_replayed(tmp_path):
    async with stage.rehearse(stage.station("portable", energy={"reserve_wh": 10}), tmp_path, PASS.aos_s - 600) as show:
        for hour in range(8):
            show.daemon.gateway.recall_battery(10.0)
            await asyncio.sleep(3500)
            assert (show.latest["state"].energy.battery_wh is None) == (hour >= 6)
            assert hour >= 6 or not events(show, "contact_started")
            await show.stop()
            show.start()


async def test_a_start_on_a_full_disk_forgets_neither_the_time_nor_the_queued_frames(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 2400) as show:
        body = stage.queue(show, 100, deadline_s=PASS.aos_s + DAY_S)
        await show.command(commands.Frame(to="CQ", text="hello"))
        await show.stop()
        show.clock.reboot()
        with show.clock_off(400 * DAY_S):
            with show.disk_full():
                show.start()
                await asyncio.sleep(30)
            await asyncio.sleep(720)
        await show.until(PASS.tca_s)
        assert uploaded(show) == [body] and events(show, "frame_sent")

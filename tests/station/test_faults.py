import asyncio
import socket

import pytest

from gsd.api.commands import Get
from gsd.rehearsal import stage
from gsd.rehearsal.station import FAULTS
from gsd.station.devices.pointing import Pointing
from sim.faults import DEVICE_FAULTS
from tests.station.scene import CONFIG, PASS, alerts, events, in_pass, uploaded

# A late frame from a TNC is only a frame, and a hand on the dial or a reset is mended before anyone need know.
MAY_PASS_UNSEEN = ("tnc-late", "tnc-reset", "kill")


@pytest.mark.parametrize("name", FAULTS)
async def test_after_a_fault_one_alert_clears_tracking_is_back_and_the_files_arrive_once(tmp_path, name):
    async with in_pass(tmp_path, after_s=330) as show:
        world = show.world
        body, file = stage.queue(show, 40_000), stage.offer(show, 40_000)
        await show.command(Get(file_id=file.number))
        await asyncio.sleep(15)
        await show.fault(name, 50)
        lost_deg = world.pointing_error_deg(20437)
        await asyncio.sleep(5)
        assert abs(world.tuning_error_hz(20437)) < 300
        assert world.pointing_error_deg(20437) < max(lost_deg - 3, 5)
        await asyncio.sleep(180)
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}
        assert not world.violations and not alerts(show).keys() - {"missed_pass"}
        raised = [each for each in events(show, "alert_raised") if "was missed" not in each]
        assert name in MAY_PASS_UNSEEN or len(raised) == 1, raised


@pytest.mark.parametrize("name", [each for each in DEVICE_FAULTS if each.endswith("unplugged")])
async def test_it_starts_with_a_device_absent_and_the_others_carry_on(tmp_path, name):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90) as show:
        absent = name.partition("-")[0]
        show.world.wires[absent].unplug()
        await asyncio.sleep(100)
        statuses = {each: show.latest[f"device/{each}"].status for each in show.world.wires}
        assert statuses == dict.fromkeys(statuses, "ok") | {absent: "fault"} and list(alerts(show)) == [absent]
        assert not show.world.sent_s


@pytest.mark.parametrize("seed", [0, 1, 4, 7])
async def test_a_rotor_that_stays_stalled_does_not_burn(tmp_path, seed):
    async with in_pass(tmp_path, after_s=90 * seed - 60, seed=seed) as show:
        show.world.rotor.stall(True)
        await asyncio.sleep(8000)
        assert "does not turn" in alerts(show)["rotor"] and not show.world.violations


async def test_a_tnc_that_falls_back_to_command_mode_is_put_into_kiss_with_its_own_words(tmp_path):
    async with in_pass(tmp_path, stage.station(tnc={"enter_kiss": ["KISS ON", "RESTART"]})) as show:
        show.world.tnc.starts_in_kiss = False
        await show.fault("tnc-reset", 5)
        assert show.world.tnc.in_kiss
        body = stage.queue(show, 100)
        await asyncio.sleep(30)
        assert uploaded(show) == [body]


async def test_a_pass_missed_while_the_daemon_was_down_raises_an_alert_until_the_next_contact(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 300) as show:
        await asyncio.sleep(10)
        await show.fault("kill", 1500)
        await asyncio.sleep(10)
        assert "not running" in alerts(show)["missed_pass"]
        await show.until(show.latest["state"].next.end.timestamp() + 5)
        assert not alerts(show)


async def test_a_dead_preamp_is_noticed(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90) as show:
        show.world.radio.preamp_alive = False
        await show.until(PASS.los_s + 5)
        assert "preamp" in alerts(show)["nothing_heard"] and len(events(show, "alert_raised")) == 1


async def test_heard_but_never_answered_is_noticed(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90) as show:
        show.world.radio.power_share = 1e-6
        await show.until(PASS.los_s + 5)
        assert "heard but never answered" in alerts(show)["never_answered"]


async def test_old_elements_and_a_nearly_full_disk_raise_alerts(tmp_path, monkeypatch):
    monkeypatch.setattr("gsd.station.core.disk_writer._LOW_BYTES", 10**18)
    async with stage.rehearse(CONFIG, tmp_path, stage.START_S + 20 * 86400) as show:
        await asyncio.sleep(5)
        assert "20 days" in alerts(show)["elements"] and "nearly full" in alerts(show)["disk"]


async def test_the_watchdog_is_fed_only_while_the_tracker_advances(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        systemd.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + systemd.getsockname()[1:].decode())
        monkeypatch.setenv("WATCHDOG_USEC", "60000000")
        said = []
        asyncio.get_running_loop().add_reader(systemd, lambda: said.append(systemd.recv(999)))
        async with in_pass(tmp_path):
            assert said.count(b"WATCHDOG=1") == 4
            monkeypatch.setattr(Pointing, "_round", lambda _: asyncio.sleep(10**6))
            await asyncio.sleep(70)
            said.clear()
            await asyncio.sleep(200)
            assert b"WATCHDOG=1" not in said
        asyncio.get_running_loop().remove_reader(systemd)


async def test_a_database_damaged_between_two_runs_costs_no_file(tmp_path):
    async with in_pass(tmp_path) as show:
        body = stage.queue(show, 40_000)
        await asyncio.sleep(25)
        await show.stop()
        with (show.state_dir / "gsd.db").open("r+b") as file:
            file.write(bytes(5000))
        show.start()
        await asyncio.sleep(60)
        assert uploaded(show) == [body] and "gsd.damaged-1.db" in alerts(show)["database"]
        assert len(show.world.satellites[20437].server.parts) == 0, "it went on with the same upload"

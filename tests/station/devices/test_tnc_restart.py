import asyncio
import os
import signal

import pytest
import tomlkit

from gsd.api import commands
from gsd.config.devices import TncConfig
from gsd.rehearsal import stage
from gsd.station.checks import examine
from gsd.station.devices.build import build_tnc
from tests.processes import free_port, wait_for
from tests.station.devices.test_half_duplex import flood
from tests.station.devices.test_modem import is_running
from tests.station.scene import PASS, alerts, events, in_pass
from tests.telemetry.teams import with_modem


def station(restart):
    entry = stage.CLEAN_LINK | {"pacsat": None}
    return stage.station(satellite=entry, tnc={"feedback": "txbuf", "restart": restart, "enter_kiss": []})


async def restarting(show, failure=None, takes_s=0):
    async def run(command, timeout_s, facts):
        await asyncio.sleep(takes_s)
        if not failure:
            show.world.tnc.restart()
        return failure

    await show.stop()
    show.run_hook = run
    show.start()


@pytest.mark.parametrize(
    ("restart", "before_end_s", "stall_s"), [([], 20, 120), (["it"], 20, 120), (["it"], 6, 120), (["it"], 2, 2.4)]
)
async def test_what_a_stalled_modem_holds_does_not_leave_after_set(tmp_path, restart, before_end_s, stall_s):
    async with in_pass(tmp_path, station(restart), after_s=PASS.los_s - PASS.aos_s - 150) as show:
        await restarting(show)
        await show.until(PASS.los_s - 40)
        flooding = asyncio.create_task(flood(show))
        await show.until(PASS.los_s - before_end_s)
        assert show.world.sent_s
        show.world.tnc.stall(True)
        await show.until(show.daemon._live.active.contact.end_s - 1)
        flooding.cancel()
        await show.until(PASS.los_s - before_end_s + stall_s)
        show.world.tnc.stall(False)
        await asyncio.sleep(200)
        assert bool(show.world.violations) == (not restart)
        assert not alerts(show).keys() & {"tnc", "tnc_restart"}


@pytest.mark.parametrize("failure", [None, "it ended with status 1."])
async def test_sending_goes_on_after_a_restart_and_one_that_fails_is_told_and_tried_again(tmp_path, failure):
    async with in_pass(tmp_path, station(["it"]), after_s=60) as show:
        await restarting(show, failure)
        await asyncio.sleep(20)
        flooding = asyncio.create_task(flood(show))
        await asyncio.sleep(10)
        show.world.tnc.stall(True)
        await asyncio.sleep(30)
        flooding.cancel()
        assert len(events(show, "tnc_restarted")) == (3 if failure else 1)
        assert alerts(show).get("tnc_restart") == (failure and f"tnc.restart failed: {failure}")
        assert (show.world.sent_s[-1] > show.world.utc_s() - 2) == (not failure)
        show.world.tnc.stall(False)
        await asyncio.sleep(30)
        assert not alerts(show).keys() & {"tnc", "tnc_restart"}


@pytest.mark.parametrize("reload", [False, True])
async def test_a_frame_that_is_ended_with_its_modem_is_sent_afterwards(tmp_path, reload):
    async with in_pass(tmp_path, station(["it"]), after_s=(PASS.los_s - PASS.aos_s) / 2 - 30) as show:
        await restarting(show)
        await asyncio.sleep(20)
        assert (await show.command(commands.Frame(to="CQ", text="once"))).ok
        show.world.tnc.stall(True)
        drops = show.daemon._live.drops
        if reload:
            async with asyncio.timeout(10):
                while not show.daemon._live.active.frames_sent:
                    await asyncio.sleep(0.1)
            await restarting(show)
        await asyncio.sleep(30)
        assert len(events(show, "tnc_restarted")) == len(events(show, "frame_sent")) == len(show.world.sent_s) == 1
        assert drops.counts["frames that the TNC held when it went away"] == 1


async def test_between_contacts_a_stall_is_ended_in_90_s_and_a_stop_waits_for_that(tmp_path):
    async with stage.rehearse(station(["it"]), tmp_path, PASS.aos_s - 2000) as show:
        await restarting(show, takes_s=20)
        await asyncio.sleep(10)
        show.world.tnc.stall(True)
        async with asyncio.timeout(90):
            while not events(show, "tnc_restarted"):
                await asyncio.sleep(1)
        await show.stop()
        assert not show.world.tnc.wire.plugged


async def test_a_modem_that_is_silent_from_the_start_has_stalled(tmp_path):
    async with stage.rehearse(station(["it"]), tmp_path, PASS.aos_s - 2000) as show:
        await show.stop()
        show.world.tnc.stall(True)
        tnc = build_tnc(TncConfig(port="tcp://127.0.0.1:1", restart=["it"]), show.world.tnc.wire.open)
        await tnc.prepare()
        await asyncio.sleep(3)
        assert "has stalled" in tnc.problem
        tnc.close()


@pytest.mark.parametrize("keys", [{"port": "tcp://127.0.0.1:1", "feedback": "none"}, {"port": "/dev/ttyUSB0"}])
def test_a_restart_that_could_never_run_is_refused(keys):
    with pytest.raises(ValueError, match="would never run"):
        TncConfig(restart=["it"], **keys)


@pytest.mark.parametrize("owner", ["gsd", "a service"])
def test_a_real_dire_wolf_that_is_stopped_is_replaced(live, need, spawn, tmp_path, owner):
    port, pids = next(each for each in iter(free_port, None) if each < 49152), tmp_path / "pids"
    (tmp_path / "direwolf.conf").write_text(f"ADEVICE stdin null\nARATE 48000\nAGWPORT 0\nKISSPORT {port}\n")
    os.mkfifo(tmp_path / "audio")
    line = f"cd {tmp_path}; echo $$ >>pids; exec {need('direwolf')} -t 0 -c direwolf.conf <>audio >log"
    if owner == "gsd":
        station = with_modem(live, modem={"command": ["sh", "-c", line], "port": port})
    else:
        spawn("sh", "-c", 'sh -c "$0"; exec sh -c "$0"', line)
        station = live(start=False)
        settings = tomlkit.parse(station.config.read_text())
        settings["tnc"] = {"port": f"tcp://127.0.0.1:{port}", "restart": ["sh", "-c", f"kill -KILL $(tail -1 {pids})"]}
        station.config.write_text(tomlkit.dumps(settings))
    station.start()

    def is_well():
        status = station.status()
        return status["track"] and not any("ready" in each for each in status["state"]["interlock"]["reasons"])

    wait_for(lambda: is_well() and b"TXBUF" in (tmp_path / "log").read_bytes())
    (first,) = pids.read_text().split()
    os.kill(int(first), signal.SIGSTOP)
    try:
        wait_for(lambda: not is_running(first))
    finally:
        if is_running(first):
            os.kill(int(first), signal.SIGKILL)
    wait_for(
        lambda: len(pids.read_text().split()) == 2 and is_well() and not station.alerts().keys() & {"tnc", "modem"}
    )


@pytest.mark.parametrize(("restart", "told"), [([], "set tnc.restart"), (["absent"], "tnc.restart: 'absent' is not")])
def test_check_speaks_of_a_restart_that_is_missing(tmp_path, restart, told):
    problems, notes = examine(stage.station(tnc={"port": "tcp://127.0.0.1:8001", "restart": restart}), tmp_path)
    assert [told in each for each in problems + notes if "tnc.restart" in each] == [True]

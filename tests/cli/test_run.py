"""`gsd run` as a process, on ptys, in real time."""

import json
import os
import random
import re
import signal
import socket

from gsd.cli.run import EXIT_S
from gsd.paths import shipped
from tests.processes import wait_for


def test_files_move_across_a_kill_9_and_sigterm_ends_it_cleanly(gsd, live, tmp_path):
    station = live()
    (tmp_path / "data.bin").write_bytes(body := random.Random(1).randbytes(14_000))
    assert "should go in the pass" in gsd("send", "data.bin", "--to", "Q0FAR", "--state-dir", station.state).stdout
    wait_for(lambda: station.status()["track"]["bytes_up"] > 2000)
    station.daemon.kill()
    station.daemon.wait()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        station.start(env=os.environ | {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()})
        assert systemd.recv(99) == b"READY=1"
    wait_for(
        lambda: station.status()["transfers"]["outbox"][0]["state"] == "sent" and station.status()["transfers"]["inbox"]
    )
    assert wait_for((station.folder / "satellite/data.bin").read_bytes) == body
    assert (
        "SIMSAT" in gsd("status", "-c", station.config).stdout
        and "letter.txt" in gsd("dir", "-c", station.config).stdout
    )
    station.daemon.terminate()
    assert station.daemon.wait() == 0
    assert [json.loads(line)["event"] for line in station.daemon.log.read_text().splitlines()][-1] == "stopped"
    assert station.sim.log.read_text().count("has received") == 1 and "VIOLATION" not in station.sim.log.read_text()
    assert json.loads(gsd("history", "-c", station.config, "--format", "json").stdout)[0]["outcome"] == "interrupted"


def test_a_second_daemon_is_refused_by_name_and_sighup_takes_only_a_good_config(gsd, live):
    station = live(rise_in=3000)
    assert f"process {station.daemon.pid}" in gsd("run", "-c", station.config, code=1).stderr
    assert f"using {station.folder}/radio" in gsd("run", "-c", station.config, "--state-dir", "other", code=1).stderr
    text = station.config.read_text()
    station.config.write_text(text.replace("callsign", "calsign"))
    station.daemon.send_signal(signal.SIGHUP)
    assert "Did you mean callsign" in wait_for(lambda: station.alerts()["config"])
    assert "Did you mean callsign" in gsd("inhibit", "-c", station.config).stderr
    station.config.write_text(text.replace("Q0SIM", "Q0NEW"))
    station.daemon.send_signal(signal.SIGHUP)
    wait_for(lambda: station.status()["state"]["station"]["callsign"] == "Q0NEW")
    assert station.status()["state"]["inhibited"] and not station.alerts()
    for command in (
        ("resume",),
        ("point", 20, 10),
        ("park",),
        ("skip", "simsat"),
        ("force", "simsat"),
        ("frame", "hello"),
    ):
        assert gsd(*command, "-c", station.config).stdout.endswith(".\n")
    assert "No contact" in gsd("abort", "-c", station.config, code=2).stderr


def test_on_sigterm_in_a_pass_a_slow_set_hook_and_then_a_slow_power_off_run_to_their_ends(live, tmp_path):
    def slow(word):
        return json.dumps(["sh", "-c", f"sleep 1.5; echo {word} >> {tmp_path}/said"])

    energy = f"daily_budget_wh = 500\nwarm_up_s = 0\npower_off = {slow('off')}"
    station = live(hooks=f"set = {slow('$GSD_OUTCOME')}", energy=energy)
    wait_for(lambda: station.status()["track"]["frames_heard"])
    station.daemon.terminate()
    assert station.daemon.wait() == 0 and (tmp_path / "said").read_text().split()[-2:] == ["interrupted", "off"]


def test_the_unit_leaves_time_for_the_longest_stop():
    assert float(re.search(r"TimeoutStopSec=(\d+)", shipped("systemd/gsd.service").read_text())[1]) > EXIT_S

"""Three real daemons on simulated devices, Mosquitto and a coordinator."""

import json
import re
import subprocess
import time
from pathlib import Path

import pytest

from drivers.kiss_framing import encode
from gsd.plan.assignment import Assignment
from gsd.times import parse_time
from sim.broadcaster import Broadcaster
from sim.files import Files
from sim.hdlc import Packet
from sim.variants import FALCONSAT_3
from tests.processes import wait_for

NAMES = ("a", "b", "c")
PASSWORD = "correct-horse-battery"


def test_stations_take_turns_and_plan_alone_when_the_coordinator_has_gone(
    need, live, mosquitto, spawn, tmp_path, monkeypatch
):
    # The manual's own access rules.
    rules = re.search(
        r"```text\n(# gsd\.acl.*?)```", (Path(__file__).parents[2] / "docs/network.md").read_text(), re.DOTALL
    )[1]
    (tmp_path / "gsd.acl").write_text(rules)
    (tmp_path / "passwords").touch()
    for user in (*NAMES, "coordinator", "viewer"):
        subprocess.run(
            [need("mosquitto_passwd"), "-b", tmp_path / "passwords", user, PASSWORD], check=True, capture_output=True
        )
    broker = mosquitto(f"password_file {tmp_path}/passwords", f"acl_file {tmp_path}/gsd.acl")
    monkeypatch.setenv("GSD_MQTT_PASSWORD", PASSWORD)
    login = ("-h", "127.0.0.1", "-p", broker.port, "-u", "viewer", "-P", PASSWORD)
    watcher = spawn(need("mosquitto_sub"), *login, "-v", "-t", "gsd/+/frame", "-t", "gsd/+/network/#")
    stations = {
        name: live(
            name,
            station=f'name = "{name}"',
            mqtt=f'url = "{broker.url}"\nusername = "{name}"',
            network="enabled = true",
        )
        for name in NAMES
    }

    def heard(name, topic):
        return [
            line.partition(" ")[2]
            for line in watcher.log.read_text().split("\n")[:-1]
            if line.startswith(f"gsd/{name}/{topic} ")
        ]

    def waiting():
        return {
            name
            for name, each in stations.items()
            if "another station has the turn to send" in each.status()["state"]["interlock"]["reasons"]
        }

    wait_for(lambda: all(heard(name, "network/offers") for name in NAMES))
    coordinator = spawn("gsd", "network", "serve", "--broker", broker.url, "--username", "coordinator", "--hours", 0.01)
    wait_for(lambda: len(waiting()) == 2)
    coordinator.kill()
    plans = {
        name: Assignment.model_validate_json(wait_for(lambda name=name: heard(name, "network/assignment"))[-1])
        for name in NAMES
    }
    (sender,) = (name for name, plan in plans.items() if plan.turns)
    assert len({plan.version for plan in plans.values()}) == 1 and all(plan.contacts for plan in plans.values())
    silent_from_s = time.time() + 1
    (tmp_path / "note.txt").write_text("hello")
    for station in stations.values():
        spawn("gsd", "send", "note.txt", "--to", "ALL", "-c", station.config)

    wait_for(lambda: all((each.folder / "satellite/note.txt").exists() for each in stations.values()), 150)
    for name in set(NAMES) - {sender}:
        sent_s = [
            parse_time(frame["time"]) for frame in map(json.loads, heard(name, "frame")) if frame["direction"] == "up"
        ]
        assert sent_s and not [each for each in sent_s if silent_from_s < each < plans[name].end_s]
    assert not any("VIOLATION" in each.sim.log.read_text() for each in stations.values())


def test_blocks_are_pooled_over_the_broker(gsd, live, mosquitto, tmp_path):
    broker, files = mosquitto(), Files()
    file = files.add("shared.bin", bytes(range(256)) * 20, 1, to="Q0SIM")
    (satellite := Broadcaster("Q0SAT-11", files, FALCONSAT_3, pytest.fail)).hear(
        Packet("Q0SAT-11", "Q0FAR", 3, b"\xbb\x10" + file.number.to_bytes(4, "little") + b"\xf4\0"), 0
    )
    frames = [encode(packet.to_bytes()) for packet in iter(lambda: satellite.next_packet(0), None)][1:]
    stations = [
        live(name, rise_in=3000, station=f'name = "{name}"', mqtt=f'url = "{broker.url}"', network="enabled = true")
        for name in "ab"
    ]
    for half, station in ((1, stations[1]), (0, stations[0])):
        (tmp_path / "half.kss").write_bytes(b"".join(frames[half::2]))
        assert not json.loads(gsd("replay", "half.kss", "-c", station.config, "--format", "json").stdout)["files"][0][
            "complete"
        ]
    assert wait_for((stations[0].state / "inbox/shared.bin").read_bytes) == file.body
    wait_for(lambda: "file_received" in stations[0].daemon.log.read_text())

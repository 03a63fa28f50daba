import json
import random
import re
from pathlib import Path

import pytest

from sim.faults import DEVICE_FAULTS


@pytest.mark.parametrize(
    ("elements", "satellite", "start", "speed"),
    [
        ("amsat-bulletin-2018.txt", 30776, "2018-08-17T00:00:00Z", "max"),
        ("amsat-bulletin-2018.txt", 30776, "2018-08-17T00:00:00Z", 400),
        ("celestrak-active.tle", 25544, "2026-06-19T00:00:00Z", "max"),
        ("celestrak-active.tle", 7530, "2026-06-19T00:00:00Z", "max"),
    ],
)
def test_real_elements_in_and_files_moved(gsd, field_data, tmp_path, elements, satellite, start, speed):
    (tmp_path / "random.bin").write_bytes(body := random.Random(1).randbytes(30_000))
    passes = 3 if (satellite, speed) == (30776, "max") else 1
    orbit = ("--elements", field_data / "elements" / elements, "--sat", satellite, "--start", start)
    output = gsd(
        "demo",
        *orbit,
        "--passes",
        passes,
        "--speed",
        speed,
        "--send",
        "random.bin",
        "--state-dir",
        ".",
        "--format",
        "json",
    )
    result = json.loads(output.stdout)
    up, down = result["files"]
    assert Path(up["path"]).read_bytes() == body and down["complete"] and not result["violations"]
    assert [each["unwinds"] for each in result["contacts"]] == [0] * passes and "http://127.0.0.1:" in output.stderr


def test_faults_can_be_shown(gsd):
    faults = [word for name in ("radio-unplugged", "kill", "disk-full", "broker-gone") for word in ("--fault", name)]
    output = gsd("demo", "--passes", 1, "--speed", "max", *faults, "--state-dir", ".", "--format", "json")
    assert all(each["complete"] for each in json.loads(output.stdout)["files"]) and "Cleared: " in output.stderr


@pytest.mark.parametrize("device", ["radio", "rotor", "TNC"])
def test_every_fault_of_a_device_is_told_and_cleared(gsd, device):
    names = [each for each in DEVICE_FAULTS if each.startswith(device.lower())]
    faults = [word for name in names for word in ("--fault", name)]
    output = gsd("demo", "--passes", 1, "--speed", "max", *faults, "--state-dir", ".", "--format", "json")
    for name, story in zip(names, output.stderr.split("FAULT: ")[1:], strict=True):
        assert re.search(f"Cleared: .*{device}", story), (name, story)
    assert all(each["complete"] for each in json.loads(output.stdout)["files"])

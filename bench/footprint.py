"""What a small computer has to bear: the daemon's memory and idle CPU, and the time that things take to start."""

import json
import os
import subprocess
import sys
import time
import urllib.request
from dataclasses import replace
from pathlib import Path

import tomlkit

from bench.field_data import field_data
from bench.realtime import GSD, cpu_s, running, simulated
from gsd.api import control_socket
from gsd.config.load import load_config
from gsd.orbit.passes import find_passes
from gsd.orbit.site import site_of
from gsd.rehearsal import stage

_SETTLE_S, _WATCH_S = 30, 180


def with_satellites(path, count, *sources, days=None):
    """Add satellites to the simulated station's one, none of them due in the next ten minutes."""
    site, now_s = site_of(load_config(path).station), time.time()
    orbits = (replace(each, epoch_s=now_s, norad_id=each.norad_id + 100) for each in stage.random_orbits(3 * count))
    orbits = [each for each in orbits if not find_passes(each, site, now_s, now_s + 600)][: count - 1]
    others, settings = stage.fleet(path.parent, orbits), tomlkit.parse(path.read_text())
    settings["elements"]["sources"] += [*others.elements.sources, *map(str, sources)]
    for each in others.satellite:
        settings["satellite"].append(each.model_dump(exclude_unset=True, exclude_none=True))
    if days:
        settings["schedule"] = {"days": days}
    path.write_text(tomlkit.dumps(settings))


def memory_mb(pid, field):
    return int(Path(f"/proc/{pid}/status").read_text().partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def snapshot(path):
    try:
        return json.loads(control_socket.ask(path.parent / "state", control_socket.SNAPSHOT))
    except control_socket.NotRunning:
        return {}


def idle(label, count, *sources, days=None, watch_s=_WATCH_S):
    with simulated(5000) as path:
        with_satellites(path, count, *sources, days=days)
        with running("run", "-c", path) as daemon:
            while not (snapshot(path).get("state") or {}).get("next"):
                assert daemon.poll() is None
                time.sleep(1)
            time.sleep(_SETTLE_S)
            before_s = cpu_s(daemon.pid)
            time.sleep(watch_s)
            share = (cpu_s(daemon.pid) - before_s) / watch_s
            now_mb, peak_mb = (memory_mb(daemon.pid, each) for each in ("VmRSS", "VmHWM"))
            urllib.request.urlopen(snapshot(path)["web_url"]).close()
            visited = f"{memory_mb(daemon.pid, 'VmRSS'):.1f} MB once the page has been opened"
            print(f"{label}: {now_mb:.1f} MB, peak {peak_mb:.0f} MB, {share:.3%} of a core; {visited}", flush=True)


def joining_a_pass():
    with simulated(-200) as path:
        began_s = time.monotonic()
        with running("run", "-c", path):
            while not (track := snapshot(path).get("track")) or None in (
                track["downlink_hz"],
                track["rotor_azimuth_deg"],
            ):
                time.sleep(0.05)
            tuned_s = time.monotonic() - began_s
            while snapshot(path)["track"]["pointing_error_deg"] > 5:
                time.sleep(0.5)
            turn_s = time.monotonic() - began_s - tuned_s
            print(f"started in mid-pass: tracking after {tuned_s:.1f} s, and the rotor turns for {turn_s:.0f} s more")


def commands():
    def took_s(*command):
        began_s = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began_s

    with simulated(5000) as path, running("run", "-c", path):
        while not (snapshot(path).get("state") or {}).get("next"):
            time.sleep(0.5)
        (file := path.with_name("note")).write_bytes(os.urandom(100))
        send = [*GSD, "send", file, "--to", "ALL", "-c", path]
        lines = {
            "import skyfield.api, aiohttp": [sys.executable, "-c", "import skyfield.api, aiohttp"],
            "gsd --help": [*GSD, "--help"],
            "gsd status": [*GSD, "status", "-c", path],
            "gsd send": send,
            "gsd send, with no daemon": [*send, "--state-dir", path.with_name("other")],
        }
        # In turn, so that a busy moment hits all.
        best_s = list(map(min, *([took_s(*line) for line in lines.values()] for _ in range(11))))
    for name, each_s in zip(lines, best_s, strict=True):
        print(f"{name}: {each_s:.2f} s, {each_s / best_s[0]:.2f} times the first", flush=True)


PARTS = {
    "commands": commands,
    "joining": joining_a_pass,
    "ten": lambda: idle("ten satellites, idle", 10),
    "catalogue": lambda: idle(
        "and the whole catalogue", 10, field_data() / "elements/celestrak-active.tle", watch_s=30
    ),
    "hundred": lambda: idle("100 satellites over 14 days", 100, days=14, watch_s=30),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()

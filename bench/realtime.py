"""The daemon as a process in real time: memory, CPU, and how late the tracking tick runs under replanning."""

import asyncio
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from gsd.api import commands
from gsd.clock import SystemClock
from gsd.config.load import load_config
from gsd.logs import start_logging
from gsd.rehearsal import stage
from gsd.rehearsal.soak import resident_mb
from gsd.serve.services import Services
from gsd.station.daemon import Daemon, favour_the_loop
from gsd.station.devices.tuning import Tuning

GSD = [sys.executable, "-m", "gsd"]
WATCH_S = 60


@contextlib.contextmanager
def running(*arguments):
    with subprocess.Popen(
        [*GSD, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def simulated(rise_in_s):
    with tempfile.TemporaryDirectory() as folder, running("sim", "station", folder, "--rise-in", rise_in_s):
        while not (path := Path(folder, "gsd.toml")).exists():
            time.sleep(0.1)
        yield path


def cpu_s(pid):
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13])) / os.sysconf(
        "SC_CLK_TCK"
    )


def footprint(label, rise_in_s, upload_bytes=0):
    with simulated(rise_in_s) as config, running("run", "-c", config) as daemon:
        time.sleep(10)
        if upload_bytes:
            (file := config.with_name("big")).write_bytes(os.urandom(upload_bytes))
            subprocess.run([*GSD, "send", file, "--to", "ALL", "-c", config], check=True, stdout=subprocess.DEVNULL)
        time.sleep(25)
        before_s = cpu_s(daemon.pid)
        time.sleep(WATCH_S)
        used_s, size_mb = cpu_s(daemon.pid) - before_s, resident_mb(daemon.pid)
        status = json.loads(
            subprocess.run([*GSD, "status", "-c", config, "--format", "json"], capture_output=True).stdout
        )
        assert not upload_bytes or status["track"]["bytes_up"] > 1000 * WATCH_S
        began_s = time.perf_counter()
        daemon.terminate()
        assert daemon.wait() == 0
        print(
            f"{label}: {used_s / WATCH_S:.2%} of a core, {size_mb:.0f} MB; "
            f"exits in {time.perf_counter() - began_s:.1f} s"
        )


async def tick_lateness(path):
    """The radio's round is due a millisecond after each row of the table."""
    config, late_s, plans = load_config(path), [], 0
    orbits = [replace(each, epoch_s=time.time()) for each in stage.random_orbits(199)]
    others = stage.fleet(path.parent, orbits, lambda _: {"priority": 0.001})
    elements = config.elements.model_copy(update={"sources": config.elements.sources + others.elements.sources})
    config = config.model_copy(update={"elements": elements, "satellite": config.satellite + others.satellite})
    follow = Tuning._follow

    async def timed_follow(self, active):
        late_s.append((time.time() - active.table.time_s[0] - 0.001 + 0.1) % 1 - 0.1)
        await follow(self, active)

    Tuning._follow = timed_follow
    favour_the_loop()
    (state := path.parent / "state").mkdir()
    daemon = Daemon(config, state, SystemClock(), services := Services(config, state))
    with services.running(daemon.gateway):
        task = asyncio.create_task(daemon.run())
        await asyncio.sleep(15)
        late_s.clear()
        while len(late_s) < 200:
            assert (await asyncio.wrap_future(daemon.gateway.submit(commands.Force(satellite="SIMSAT", undo=True)))).ok
            plans += 1
        task.cancel()
        await asyncio.wait([task])
    print(
        f"{len(late_s)} ticks under {plans} plans of 200 satellites: "
        f"99th percentile {np.percentile(late_s, 99) * 1e3:.0f} ms late, worst {max(late_s) * 1e3:.0f} ms"
    )


def main():
    start_logging(None, level="error")
    footprint("idle", 5000)
    footprint("in a pass, listening", 5)
    footprint("in a pass, uploading at full rate", 5, 1_000_000)
    with simulated(0) as path:
        asyncio.run(tick_lateness(path))


if __name__ == "__main__":
    main()

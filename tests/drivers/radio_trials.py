"""The daemon behind real rigctld and a fake radio. Shared with bench/radios.py."""

import asyncio
import contextlib
import functools
import itertools
import json
import os
import random
from dataclasses import dataclass
from types import SimpleNamespace

from gsd.clock import SimulatedClock
from gsd.orbit.elements import Elements
from gsd.packet.ax25 import ui_frame
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import CALL, satellite_spec, station_spec
from gsd.station.daemon import Daemon
from gsd.web.listener import free_address
from sim.radios.models import MODELS, transceiver
from sim.radios.witness import Witness

ORBIT = Elements.from_orbit(420, 52, stage.START_S)
LINKS_MHZ = {"2 m up": (435.1, 145.9), "70 cm up": (145.9, 435.1), "one band": (145.825, 145.825)}
"""Downlink and uplink."""


@dataclass(frozen=True)
class Case:
    radio: str
    links: str
    satellite_mode: bool
    vfo: bool
    """rigctld has `--vfo`. These cases also begin on VFO B, and have a TNC that does not report its queue."""

    @property
    def possible(self):
        return (self.radio, self.links) != ("FT-847", "one band")

    def __str__(self):
        return f"{self.radio}, {self.links}" + ", satellite mode" * self.satellite_mode + ", --vfo" * self.vfo


CASES = [
    Case(name, links, satellite_mode, vfo)
    for name, links, satellite_mode, vfo in itertools.product(MODELS, LINKS_MHZ, (False, True), (False, True))
    if MODELS[name][1].has_satellite_mode or not satellite_mode
]


@contextlib.asynccontextmanager
async def rigctld(radio, folder, *options):
    """Gives the port of a rigctld on this radio."""
    radio.wire.serve_pty(link := folder / "radio")
    # rigctld opens the radio before its port, and meanwhile another could take that port on a shared address.
    host, port = "127.{}.{}.2".format(*os.urandom(2)), free_address(0).partition(":")[2]
    line = ("-m", radio.model.hamlib_number, "-r", link, "-s", radio.model.baud, "-T", host, "-t", port)
    options = ("-C", "timeout=60000", *options)
    silent = asyncio.subprocess.DEVNULL
    process = await asyncio.create_subprocess_exec("rigctld", *map(str, line), *options, stdout=silent, stderr=silent)
    try:
        # rigctld closes the radio when its last client goes, so this one stays.
        while True:
            assert process.returncode is None, f"rigctld has ended: {line}"
            with contextlib.suppress(OSError):
                _, first_client = await asyncio.open_connection(host, port)
                break
            await asyncio.sleep(0.2)
        with contextlib.closing(first_client):
            yield f"tcp://{host}:{port}"
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
        radio.wire.unplug()


@functools.cache
def _top_s():
    return max(stage.passes_of(stage.station(), ORBIT), key=lambda each: each.max_elevation_deg).tca_s


def _config(case, folder, port):
    downlink_mhz, uplink_mhz = LINKS_MHZ[case.links]
    (folder / "orbit.json").write_text(json.dumps([ORBIT.to_omm()]))
    return stage.station(
        satellite={"norad_id": ORBIT.norad_id, "downlink_mhz": downlink_mhz, "uplink_mhz": uplink_mhz, "pacsat": None},
        elements={"sources": [str(folder / "orbit.json")]},
        # Both bands, so that only the radio's settings keep a frame off the downlink.
        radio={"driver": "rigctld", "port": port, "transmit_bands_mhz": [[144, 146], [430, 440]]},
        tnc={"feedback": "none" if case.vfo else "txbuf"},
        schedule={"days": 0.1},
        rotor=None,
        uplink={"antenna": None},
        downlink={"antenna": None},
    )


async def _chatter(daemon, chance):
    while True:
        await asyncio.sleep(chance.uniform(0.1, 2.5))
        for _ in range(chance.randint(1, 3)):
            if active := daemon._live.active:
                await daemon._transmitter.send(active, ui_frame(CALL, "CQ", bytes(chance.randrange(200))))


async def work(case, folder, least_s, start_after_s=0.0, enough=lambda witness: True):
    """Runs for `least_s` from when the radio has been set, and on until `enough` or the satellite has set."""
    await asyncio.sleep(start_after_s)
    (folder / "state").mkdir(parents=True)
    radio, troubles = transceiver(case.radio, satellite_mode=case.satellite_mode), set()

    radio.chosen = int(case.vfo)

    def publish(topic, message):
        if topic == "device/radio" and message.problem:
            troubles.add(message.problem)

    async with rigctld(radio, folder, *["--vfo"] * case.vfo) as port, asyncio.TaskGroup() as tasks:
        config, clock = _config(case, folder, port), SimulatedClock(_top_s() - min(least_s / 3, 150))
        witness = Witness(radio, station_spec(config), satellite_spec(config.satellite[0], ORBIT), clock.utc_s)
        publisher = SimpleNamespace(publish=publish)
        daemon = Daemon(config, folder / "state", clock, publisher, openers={"tnc": witness.tnc.wire.open})
        running = [tasks.create_task(each) for each in (daemon.run(), _chatter(daemon, random.Random(str(case))))]
        watching = tasks.create_task(witness.run())
        while not (daemon._live.radio_as_set or troubles) and clock.utc_s() < _top_s() + 200:
            await asyncio.sleep(0.1)
        witness.start_counting()
        await asyncio.sleep(least_s)
        while not enough(witness) and clock.utc_s() < _top_s() + 200:
            await asyncio.sleep(1)
        share, modes = witness.on_downlink_share, {radio.receiver.mode, radio.transmitter.mode}
        # The stop falls wherever it falls, and is judged too.
        for task in running:
            task.cancel()
        await asyncio.wait(running)
        await asyncio.sleep(1)
        watching.cancel()
    return SimpleNamespace(
        frames=witness.frames,
        violations=dict(witness.violations),
        on_downlink=share,
        mode_kept=modes == {radio.model.data_mode},
        troubles=sorted(troubles),
    )


async def work_all(folder, least_s, cases=CASES, enough=lambda case, witness: True):
    runs = [
        work(case, folder / str(number), least_s, 0.15 * number, functools.partial(enough, case))
        for number, case in enumerate(cases)
    ]
    return dict(zip(cases, await asyncio.gather(*runs), strict=True))

"""How well the daemon holds a place in a transponder, by Skyfield and the fake radio's dials. Shared with bench/."""

import asyncio
import contextlib
import json
import random

import numpy as np

from gsd.clock import SimulatedClock
from gsd.orbit.elements import Elements
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec, station_spec
from gsd.station.daemon import Daemon
from sim.radios.models import transceiver
from sim.spec import RadioSpec
from sim.truth import Truth
from sim.ts790 import Ts790
from tests.drivers.radio_trials import rigctld

LIGHT_KM_S = 299_792.458
NO_DELAYS = ("-C", "write_delay=0,post_write_delay=0")
"""As the manual advises: Hamlib's own pauses make each command to an FT-847 take 0.3 s."""
PLAIN = {"pacsat": None, "bit_rate": None, "link": None, "modulation": None}
RS44 = PLAIN | {
    "downlink_mhz": 435.64,
    "uplink_mhz": 145.965,
    "modulation": "USB",
    "passband_khz": 60,
    "inverting": True,
}
AO73 = RS44 | {"downlink_mhz": 145.96, "uplink_mhz": 435.14, "passband_khz": 20}
SO50 = PLAIN | {"downlink_mhz": 436.795, "uplink_mhz": 145.85, "tone_hz": 67.0}


class Trial:
    def __init__(self, config, orbit, radio, clock):
        self.radio, self.clock, self.latest, self.keyings = radio, clock, {}, 0
        self._truth = Truth(satellite_spec(config.satellite[0], orbit), station_spec(config))

    def publish(self, topic, message):
        self.latest[topic] = message

    async def command(self, command):
        return await asyncio.wrap_future(self.daemon.gateway.submit(command))

    def turn_dial(self, by_hz):
        if isinstance(self.radio, Ts790):
            self.radio.turn_dial(self.radio.sub, by_hz)
        else:
            self.radio.receiver.hz += by_hz

    async def turn_dial_before_a_reading(self, by_hz):
        """A jump that falls between gsd's reading and its writing is lost, where a real hand would turn on."""
        driver, turned = self.daemon._devices.radio, asyncio.Event()

        async def dial():
            del driver.dial
            self.turn_dial(by_hz)
            turned.set()
            return await driver.dial()

        driver.dial = dial
        await turned.wait()

    def _dials_hz(self):
        radio = self.radio
        return radio.receive_hz(radio.sub) if isinstance(radio, Ts790) else radio.receiver.hz, radio.transmit_hz or 0

    def _doppler(self, utc_s):
        return 1 - self._truth.at(utc_s).range_rate_km_s / LIGHT_KM_S

    def at_satellite_hz(self):
        """What the satellite must send to be heard, and what it would hear."""
        (heard_hz, sent_hz), factor = self._dials_hz(), self._doppler(self.clock.utc_s())
        return heard_hz / factor, sent_hz * factor

    async def errors_hz(self, downlink_hz, uplink_hz, for_s, every_s=0.02):
        """A row for each look at the dials. The truth is worked out afterwards, so as not to hold the daemon up."""
        end_s, rows = self.clock.utc_s() + for_s, []
        while (now_s := self.clock.utc_s()) < end_s:
            rows.append((now_s, *self._dials_hz()))
            await asyncio.sleep(every_s)
        times_s, heard_hz, sent_hz = np.array(rows).T
        knots_s = np.arange(times_s[0], end_s + 0.25, 0.25)
        factors = np.interp(times_s, knots_s, [self._doppler(float(each)) for each in knots_s])
        return np.abs(np.column_stack((heard_hz / factors - downlink_hz, sent_hz * factors - uplink_hz)))

    async def until(self, condition):
        async with asyncio.timeout(120):
            while not condition():
                await asyncio.sleep(0.05)


@contextlib.asynccontextmanager
async def following(model, entry, folder, altitude_km=600, before_top_s=10, **radio_keys):
    """The highest pass in three days, with the radio set."""
    orbit = Elements.from_orbit(altitude_km, 98, stage.START_S)
    (folder / "state").mkdir(parents=True, exist_ok=True)
    (folder / "orbit.json").write_text(json.dumps([orbit.to_omm()]))
    top = max(stage.passes_of(stage.station(), orbit), key=lambda each: each.max_elevation_deg)
    async with contextlib.AsyncExitStack() as stack:
        if model == "TS-790":
            radio, keys = Ts790(RadioSpec(), random.Random(0)), {}
            if entry["uplink_mhz"] > 300:
                radio.exchange()
        else:
            radio = transceiver(model, satellite_mode=model == "TS-2000")
            if model == "TS-2000" and entry["downlink_mhz"] < 300:
                radio.satellite_vfos.reverse()
            keys = {"driver": "rigctld", "port": await stack.enter_async_context(rigctld(radio, folder, *NO_DELAYS))}
        config = stage.station(
            satellite=entry | {"norad_id": orbit.norad_id},
            elements={"sources": [str(folder / "orbit.json")]},
            radio=keys | {"transmit_bands_mhz": None} | radio_keys,
            schedule={"days": 0.1},
            rotor=None,
            tnc=None,
            uplink={"antenna": None},
            downlink={"antenna": None},
        )
        trial = Trial(config, orbit, radio, SimulatedClock(top.tca_s - before_top_s))
        trial.top = top

        def watch(*_):
            trial.keyings += radio.keyed if model == "TS-790" else radio.keyed_by_command

        radio.on_change = radio.on_key = watch
        openers = {"radio": radio.wire.open} if model == "TS-790" else {}
        trial.daemon = Daemon(config, folder / "state", trial.clock, trial, openers=openers)
        running = asyncio.create_task(trial.daemon.run())
        try:
            await trial.until(lambda: running.done() or ("track" in trial.latest and trial.daemon._live.radio_as_set))
            yield trial
        finally:
            running.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await running

"""A shared launch in the simulator: eight objects, one of them ours, and elements that are all somewhat wrong."""

import asyncio
import dataclasses
import json
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gsd.identify.measurements import Measurements, Point
from gsd.identify.ranking import rank
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import downlink_hz, look
from gsd.orbit.passes import find_passes
from gsd.orbit.site import Site
from gsd.rehearsal import stage
from gsd.rehearsal.stage import DAY_S, START_S
from gsd.rehearsal.world_spec import satellite_spec, station_spec

LAUNCH = "2026-301"
LATE_S = 20
NOISE_HZ, WILD_SHARE, PASS_WANDER_HZ = 100, 0.05, 30
TRUE_NUMBER = 1


class Launch(NamedTuple):
    listed: list[Elements]
    ours: int
    true: Elements
    """Ours, before it is made late."""


def nudged(orbit, ahead_s=0.0, gain_s_day=0.0, tilt_deg=0.0, turn_deg=0.0):
    rev_day = orbit.mean_motion_rev_day
    return orbit._replace(
        mean_motion_rev_day=rev_day * (1 + gain_s_day / DAY_S),
        mean_anomaly_deg=(orbit.mean_anomaly_deg + ahead_s * rev_day * 360 / DAY_S) % 360,
        inclination_deg=orbit.inclination_deg + tilt_deg,
        node_deg=(orbit.node_deg + turn_deg) % 360,
    )


def launch(seed, days_since=2.0, push_m_s=0.5):
    """Each object got a push of its own. One of 1 m/s gains 34 s a day along the track, or tilts it by 0.0075°."""
    chance = random.Random(seed)
    angles = {name: chance.uniform(0, 360) for name in ("node_deg", "mean_anomaly_deg", "perigee_argument_deg")}
    base = Elements.from_orbit(525, 97.5, START_S, eccentricity=0.001, **angles)
    ours, listed, true = 61001 + chance.randrange(8), [], base
    for number, letter in enumerate("ABCDEFGH", 61001):
        gain_s_day, tilt_deg, turn_deg = (chance.gauss(0, push_m_s * each) for each in (34, 0.0075, 0.0075))
        orbit = nudged(base.orbit, gain_s_day * days_since, gain_s_day, tilt_deg, turn_deg)
        true = dataclasses.replace(base, norad_id=TRUE_NUMBER, orbit=orbit) if number == ours else true
        wrong = nudged(orbit, *(chance.gauss(0, each) for each in (0.5, 0.5, 0.003, 0.003)))
        listed.append(Elements(number, f"OBJECT {letter}", START_S, wrong, designator=LAUNCH + letter))
    return Launch(listed, ours, true)


def publish(folder, sets):
    (path := Path(folder) / "launch.json").write_text(json.dumps([each.to_omm() for each in sets]))
    return str(path)


def station(folder, sets, satellite=None, **tables):
    entry = {"name": "OURSAT", "norad_id": None, "candidates": LAUNCH, **stage.CLEAN_LINK, **(satellite or {})}
    return stage.station(satellite=entry, elements={"sources": [publish(folder, sets)]}, **tables)


def rehearse(config, folder, true, start_s=START_S, *, seed=0, late_s=LATE_S, off_hz=0.0):
    spec = satellite_spec(config.satellite[0], true)
    spec = dataclasses.replace(spec, late_s=late_s, downlink_hz=spec.downlink_hz + off_hz)
    return stage.rehearse(config, folder, start_s, seed=seed, station=station_spec(config), satellites=[spec])


async def measure(show, until_s, chance, each_pass=lambda: None):
    """As a discriminator would: every 3 s, while the signal is in the sky, the beam and the passband."""
    world = show.world
    while coming := [each for each in show.daemon.gateway.schedule.contacts if world.utc_s() < each.end_s < until_s]:
        await show.until(coming[0].start_s)
        wander_hz = chance.gauss(0, PASS_WANDER_HZ)
        while world.utc_s() < coming[0].end_s:
            error_hz = world.tuning_error_hz(TRUE_NUMBER)
            in_beam = world.pointing_error_deg(TRUE_NUMBER) < world.station.downlink.antenna.beamwidth_deg / 2
            if world.place(TRUE_NUMBER).elevation_deg > 5 and in_beam and abs(error_hz) < 7500:
                error_hz += wander_hz + chance.gauss(0, NOISE_HZ)
                wild = chance.random() < WILD_SHARE
                show.daemon.gateway.measure("tuning_error_hz", chance.uniform(-7500, 7500) if wild else error_hz)
            await asyncio.sleep(chance.uniform(2.5, 3.5))
        await asyncio.sleep(30)
        each_pass()


class Outcome(NamedTuple):
    first: bool
    """Ours leads at the end."""
    sure: bool
    """And gsd says so."""
    ever_wrong: bool
    """It was sure of another at any moment."""
    sure_after_h: float | None
    violations: int


class _Watcher:
    def __init__(self, show):
        self.show, self.claims = show, []

    def publish(self, topic, message):
        if topic == "candidates" and message.satellites and (ranking := message.satellites[0]).clear:
            self.claims.append((ranking.candidates[0].norad_id, (self.show.world.utc_s() - START_S) / 3600))


async def two_days(folder, seed, days=2.0, **spread):
    """The whole daemon with radio and rotor, listening to a beacon."""
    listed, ours, true = launch(seed, **spread)
    beacon = {"pacsat": None, "uplink_mhz": None, "min_elevation_deg": 5}
    config, chance = station(folder, listed, beacon, tnc=None), random.Random(f"noise {seed}")
    async with rehearse(config, folder, true, seed=seed, off_hz=chance.uniform(-1000, 1000)) as show:
        show.publishers.append(watcher := _Watcher(show))
        await asyncio.sleep(5)
        await measure(show, START_S + days * DAY_S, chance)
        (ranking,) = show.latest["candidates"].satellites
    first = ranking.candidates[0].norad_id == ours
    hours = [after_h for number, after_h in watcher.claims if number == ours]
    wrong = len(hours) < len(watcher.claims)
    return Outcome(first, first and ranking.clear, wrong, min(hours, default=None), len(show.world.violations))


def from_files(seed, passes):
    """The same launch as `gsd identify` would rank it from so many passes: is it sure, and of ours? By fitted time."""
    listed, ours, true = launch(seed)
    chance, site, late = np.random.default_rng(seed), Site(37.23, -80.42), true.later(LATE_S)
    found = [each for each in find_passes(late, site, START_S, START_S + 2 * DAY_S) if each.max_elevation_deg > 10]
    time_s = np.concatenate([np.linspace(each.aos_s + 60, each.los_s - 60, 60) for each in found[:passes]])
    heard_hz = downlink_hz(437e6, look(late, site, time_s).range_rate_km_s) + chance.normal(0, NOISE_HZ, len(time_s))
    measured = Measurements.of(Point(*each, site) for each in zip(time_s, heard_hz, strict=True))
    rankings = {free: rank(listed, measured, free_time=free, robust=False) for free in (False, True)}
    return {free: (each.is_clear, each.best.elements.norad_id == ours) for free, each in rankings.items()}

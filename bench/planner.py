"""The schedule beside simple rules, and the rotor's path beside a tracker that only follows."""

import tempfile

import numpy as np
from skyfield.api import EarthSatellite, load

from bench.field_data import low_orbits
from bench.prediction import END_S, START_S, skyfield_rises, timed
from gsd.link.sight import separation_deg
from gsd.orbit.catalog import Catalog
from gsd.orbit.elements import Elements
from gsd.plan.changeover import changeover_s
from gsd.plan.rated_passes import rate_passes
from gsd.plan.schedule import plan_schedule
from gsd.plan.table import build_table
from gsd.rehearsal import stage


def greedy_bytes(rated_passes, gap_s):
    """Whole passes in this order, each if it still fits."""
    taken, total = [], 0
    for each in rated_passes:
        period = (max(each.period[0], START_S), each.period[1])
        if all(period[1] + gap_s <= start_s or end_s + gap_s <= period[0] for start_s, end_s in taken):
            taken.append(period)
            total += each.total(each.downlink_rate_bytes_s, period)[1][-1]
    return total


def schedules():
    orbits = low_orbits(40)
    satellites = [EarthSatellite.from_omm(load.timescale(), each.to_omm()) for each in orbits]
    skyfield_s = timed(lambda: skyfield_rises(satellites))[0]
    for label, power_w in (("strong links", 1.5), ("weak links", 0.1)):
        with tempfile.TemporaryDirectory() as folder:
            config = stage.fleet(folder, orbits, lambda _, power_w=power_w: {"link": {"power_w": power_w}})
        ours_s, schedule = timed(lambda config=config: plan_schedule(config, Catalog(orbits), START_S, END_S))
        ours, gap_s = sum(each.capacity_bytes for each in schedule.contacts), changeover_s(config)
        rated_passes = rate_passes(config, Catalog(orbits), START_S, END_S)[0]
        highest = sorted(rated_passes, key=lambda each: -each.pass_.max_elevation_deg)
        print(
            f"40 satellites, a week, {label}: {ours / 1e6:.0f} MB, {ours / greedy_bytes(rated_passes, gap_s):.2f} "
            "times first-come, "
            f"{ours / greedy_bytes(highest, gap_s):.2f} times highest-first, in {ours_s / skyfield_s:.2f} of "
            "Skyfield's search time"
        )


def starts(*axes_deg):
    """A motor starts for each new whole degree that it is sent to."""
    return sum(np.count_nonzero(np.diff(each.round())) for each in axes_deg)


def rotor_paths():
    config = stage.station()
    for altitude_km, inclination_deg in ((460, 35), (420, 52), (800, 99)):
        orbit = Elements.from_orbit(altitude_km, inclination_deg, stage.START_S)
        tables = [
            build_table(config, config.satellite[0], orbit, each.aos_s, each.los_s)
            for each in stage.passes_of(config, orbit, 30)
        ]
        worst_deg = max(
            separation_deg(each.azimuth_deg, each.elevation_deg, each.rotor_azimuth_deg, each.rotor_elevation_deg).max()
            for each in tables
        )
        unwinds = sum(np.ptp(each.rotor_azimuth_deg) > 270 for each in tables)
        plain_unwinds = np.mean([np.abs(np.diff((each.azimuth_deg + 180) % 360)).max() > 270 for each in tables])
        ours = np.mean([starts(each.rotor_command_azimuth_deg, each.rotor_command_elevation_deg) for each in tables])
        plain = np.mean([starts(each.azimuth_deg, each.elevation_deg) for each in tables])
        print(
            f"{inclination_deg}° for a month, {len(tables)} passes: "
            f"worst {worst_deg:.1f}°, {unwinds} unwinds (a plain tracker: "
            f"{plain_unwinds:.0%} of passes), {ours:.0f} motor starts a pass (once a second: {plain:.0f})"
        )


if __name__ == "__main__":
    schedules()
    rotor_paths()

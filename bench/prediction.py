"""Pass search and table rows beside Skyfield, PyEphem and brahe, in one run and on one core."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

from bench.field_data import field_data, low_orbits
from gsd.orbit import geometry
from gsd.orbit.passes import find_passes
from gsd.orbit.search import fleet
from gsd.orbit.site import Site
from gsd.rehearsal import stage
from gsd.times import parse_time, to_datetime

SITE = Site(37.23, -80.42)
START = "2026-06-18T12:00:00Z"
START_S = parse_time(START)
END_S = START_S + 7 * stage.DAY_S


def timed(work, repeats=3):
    """The best time, and the result."""
    runs = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        result = work()
        runs.append(time.perf_counter() - began_s)
    return min(runs), result


def lines_of(orbits):
    text = (field_data() / "elements/celestrak-active.tle").read_text().splitlines()
    at = {int(line[2:7]): number for number, line in enumerate(text) if line.startswith("1 ") and line[2:7].isdigit()}
    return [text[at[each.norad_id] : at[each.norad_id] + 2] for each in orbits]


def skyfield_rises(satellites, site=SITE, start_s=START_S, end_s=END_S):
    window, place = (
        load.timescale().from_datetimes([to_datetime(start_s), to_datetime(end_s)]),
        wgs84.latlon(site.latitude_deg, site.longitude_deg),
    )
    found = [each.find_events(place, window[0], window[1]) for each in satellites]
    return [start_s + (times.tt[kinds == 0] - window[0].tt) * stage.DAY_S for times, kinds in found]


def pyephem_rises(sets):
    import ephem

    place, rises = observer(), []
    for lines in sets:
        body, place.date = ephem.readtle("x", *lines), to_datetime(START_S)
        rises.append([])
        while (found := place.next_pass(body))[0] and (rise_s := (found[0] - 25567.5) * stage.DAY_S) < END_S:
            rises[-1].append(rise_s)
            place.date = found[4] + ephem.minute
    return rises


def observer():
    import ephem

    place = ephem.Observer()
    place.lat, place.lon, place.pressure = str(SITE.latitude_deg), str(SITE.longitude_deg), 0
    return place


def pyephem_rows(lines, time_s):
    import ephem

    place, body, rows = observer(), ephem.readtle("x", *lines), []
    for place.date in (time_s / stage.DAY_S + 25567.5).tolist():
        body.compute(place)
        rows.append((body.az, body.alt, body.range, body.range_velocity))
    return np.degrees(np.array(rows)[:, 1])


def brahe_rises(sets):
    import brahe

    start = brahe.Epoch(START)
    place, mask = (
        brahe.PointLocation(SITE.longitude_deg, SITE.latitude_deg, 0.0),
        brahe.ElevationConstraint(min_elevation_deg=0.0),
    )
    found = (
        brahe.location_accesses(
            place, brahe.SGPPropagator.from_tle(*lines, 60.0), start, start + (END_S - START_S), mask
        )
        for lines in sets
    )
    return [
        [START_S + (each.window_open - start) for each in windows if each.window_open - start > 1] for windows in found
    ]


def agreement(ours, theirs):
    apart_s = np.concatenate(
        [
            np.abs(np.subtract.outer(other, own)).min(axis=1)
            for own, other in zip(ours, theirs, strict=True)
            if len(other)
        ]
    )
    assert np.median(apart_s) < 2, "the peer is not solving the same problem"
    return (
        f"{len(apart_s)} rises, {(apart_s > 5).sum()} not among ours, the rest within "
        f"{apart_s[apart_s <= 5].max():.2f} s"
    )


def command(*arguments):
    """Seconds and peak megabytes of a whole process."""
    began_s = time.perf_counter()
    # A small parent keeps this process's own size out of the figure.
    probe = (
        "import os, subprocess, sys; p = subprocess.Popen(sys.argv[1:], stdout=-3, stderr=-3); "
        "_, s, u = os.wait4(p.pid, 0); print(u.ru_maxrss); sys.exit(s)"
    )
    peak_kb = subprocess.run(
        [sys.executable, "-S", "-c", probe, sys.executable, *map(str, arguments)], capture_output=True, check=True
    ).stdout
    return time.perf_counter() - began_s, int(peak_kb) / 1e3


def passes_command(path, hours, *satellites):
    return command(
        "-m",
        "gsd",
        "passes",
        *satellites,
        "--elements",
        path,
        "--site",
        "37.23,-80.42",
        "--start",
        START,
        "--hours",
        hours,
        "--format",
        "csv",
    )


def bare_sgp4_s(orbits):
    """The time of the very SGP4 calls that the search makes."""
    calls = []

    class Recorder:
        def __init__(self, satrec):
            self._satrec = satrec

        def __getattr__(self, name):
            return getattr(self._satrec, name)

        def sgp4_array(self, *times):
            calls.append((self._satrec, [each.copy() for each in times]))
            return self._satrec.sgp4_array(*times)

    for each in orbits:
        vars(each)["satrec"] = Recorder(each.satrec)
    find_passes(orbits, SITE, START_S, END_S)
    for each in orbits:
        del vars(each)["satrec"]
    return timed(lambda: [satrec.sgp4_array(*times) for satrec, times in calls])[0], sum(
        len(times[0]) for _, times in calls
    )


def main():
    import brahe

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    orbits = low_orbits(100)
    sets = lines_of(orbits)
    assert fleet._faster_sgp4(), "install the extra `fast`"
    fast_s = timed(lambda: find_passes(orbits, SITE, START_S, END_S), 15)[0]
    fleet._faster_sgp4 = lambda: None
    ours_s, passes = timed(lambda: find_passes(orbits, SITE, START_S, END_S), 15)
    found = passes.columns[~passes.columns["aos_clipped"]]
    ours = [found["aos_s"][found["satellite"] == index] for index in range(len(orbits))]
    bare_s, points = bare_sgp4_s(orbits)
    print(
        f"100 orbits, 7 days: {len(found)} rises in {ours_s:.3f} s, {ours_s / bare_s:.1f} times its {points} "
        "bare SGP4 calls"
    )
    satellites = [EarthSatellite(*lines) for lines in sets]
    for name, work, repeats in (
        ("Skyfield", lambda: skyfield_rises(satellites), 3),
        ("brahe", lambda: brahe_rises(sets), 3),
        ("PyEphem", lambda: pyephem_rises(sets), 1),
    ):
        theirs_s, theirs = timed(work, repeats)
        ratios = f"{theirs_s / ours_s:.1f} times {name} ({theirs_s:.2f} s), {theirs_s / fast_s:.1f} with astroz"
        print(f"  {ratios}: {agreement(ours, theirs)}")

    time_s = START_S + np.arange(45_000.0)

    def rows():
        seen = geometry.look(orbits[0], SITE, time_s)
        return seen.elevation_deg, seen.azimuth_deg, seen.range_km, geometry.downlink_hz(437e6, seen.range_rate_km_s)

    (ours_s, columns), (theirs_s, elevation_deg) = timed(rows, 7), timed(lambda: pyephem_rows(sets[0], time_s))
    print(
        f"45,000 rows: {ours_s:.3f} s, {theirs_s / ours_s:.1f} times PyEphem, within "
        f"{np.abs(columns[0] - elevation_deg).max():.3f}°"
    )

    sets = lines_of(low_orbits(1500))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "some.tle")).write_text("".join(f"{one}\n{two}\n" for one, two in sets))
        ours_s = min(passes_command(path, 168)[0] for _ in range(3))
        satellites = [EarthSatellite(*lines) for lines in sets]
        theirs_s = timed(lambda: skyfield_rises(satellites), 1)[0]
        print(
            "the command on 1,500 objects, 7 days: "
            f"{ours_s:.2f} s, {theirs_s / ours_s:.1f} times Skyfield's search alone"
        )
    catalogue = field_data() / "elements/celestrak-active.tle"
    (day_s, day_mb), (ten_s, ten_mb) = passes_command(catalogue, 24), passes_command(catalogue, 240)
    print(
        f"all objects: a day in {day_s:.1f} s and {day_mb:.0f} MB; "
        f"ten days in {ten_s / day_s:.1f} times as long and {ten_mb:.0f} MB"
    )
    for name in ("celestrak-stations.tle", "celestrak-active.tle"):
        # In turn, so that a busy moment hits both.
        pairs = [
            (passes_command(catalogue.with_name(name), 24, 25544)[0], command("-c", "import skyfield.api")[0])
            for _ in range(15)
        ]
        one_s, import_s = np.min(pairs, axis=0)
        print(
            f"one satellite out of {name}, from process start: "
            f"{one_s:.2f} s, {one_s / import_s:.2f} times importing Skyfield"
        )


if __name__ == "__main__":
    main()

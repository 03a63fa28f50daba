from importlib.resources import files
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield.api import EarthSatellite

from gsd.orbit.catalog import load_elements
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import downlink_hz, look, uplink_hz
from gsd.orbit.passes import find_passes
from gsd.orbit.search import fleet
from gsd.orbit.site import Horizon, Site
from gsd.rehearsal.stage import DAY_S, START_S, UO14
from tests import oracle

SITE = Site(37.23, -80.42, 634)
angles = st.floats(0, 360)
sites = st.one_of(
    st.builds(Site, st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 4000)),
    st.sampled_from([Site(90, 0), Site(-90, 0), Site(0, 180), Site(-17, -179.999)]),
)


def check(elements, site=SITE, start_s=START_S, hours=24, horizon=None, satellite=None, step_s=10):
    horizon = horizon or Horizon()
    passes = find_passes(elements, site, start_s, start_s + hours * 3600, horizon)
    satellite = satellite or oracle.from_elements(elements)
    oracle.assert_passes_agree(passes, satellite, site, start_s, start_s + hours * 3600, horizon.elevation_deg, step_s)
    return passes


@settings(max_examples=30)
@given(st.floats(250, 2500), st.floats(0, 180), angles, angles, sites, st.sampled_from([0, 0, 5, 30, 70, 85]))
def test_low_orbits_agree_with_skyfield(altitude_km, inclination_deg, node_deg, anomaly_deg, site, mask_deg):
    orbit = Elements.from_orbit(altitude_km, inclination_deg, START_S, node_deg=node_deg, mean_anomaly_deg=anomaly_deg)
    check(orbit, site, horizon=Horizon(mask_deg))


@settings(max_examples=30)
@given(
    st.floats(7000, 42200), st.floats(0, 0.9), st.floats(0, 120), angles, angles, sites, st.sampled_from([0, 10, 60])
)
def test_eccentric_and_high_orbits_agree_with_skyfield(
    perigee_km, eccentricity, inclination_deg, node_deg, perigee_deg, site, mask_deg
):
    axis_km = min(perigee_km / (1 - eccentricity), 75_000)
    orbit = Elements.from_orbit(
        None,
        inclination_deg,
        START_S,
        semi_major_axis_km=axis_km,
        eccentricity=eccentricity,
        node_deg=node_deg,
        perigee_argument_deg=perigee_deg,
    )
    check(orbit, site, hours=48, horizon=Horizon(mask_deg), step_s=30)


def test_vallados_hard_orbits_agree_with_skyfield(tmp_path):
    lines = [line[:69] for line in files("sgp4").joinpath("SGP4-VER.TLE").read_text().splitlines() if line[:1] in "12"]
    (tmp_path / "hard.tle").write_text("\n".join(lines))
    checked = 0
    for elements in load_elements(tmp_path / "hard.tle"):
        first = next(at for at, line in enumerate(lines) if line.startswith(f"1 {elements.norad_id:05}"))
        if not find_passes(elements, SITE, elements.epoch_s, elements.epoch_s + DAY_S).decayed:
            check(elements, start_s=elements.epoch_s, satellite=EarthSatellite(*lines[first : first + 2]), step_s=20)
            checked += 1
    assert checked >= 24


def test_passes_cut_by_either_end_of_the_window_are_listed_as_clipped():
    first, second = find_passes(UO14, SITE, START_S, START_S + DAY_S)[:2]
    cut = check(UO14, start_s=first.tca_s + 30, hours=(second.tca_s - first.tca_s - 60) / 3600)
    assert [(each.aos_clipped, each.los_clipped) for each in cut] == [(True, False), (False, True)]


def test_a_geostationary_satellite_is_one_pass_clipped_at_both_ends():
    orbit = Elements.from_orbit(35_786, 0.05, START_S)
    (only,) = check(orbit, Site(20, float(look(orbit, SITE, START_S).longitude_deg)), step_s=600)
    assert only.aos_clipped and only.los_clipped


def test_a_set_between_two_culminations_of_an_eccentric_orbit_is_found():
    orbit = Elements.from_orbit(
        None, 63.4, START_S, semi_major_axis_km=42_164, eccentricity=0.8, perigee_argument_deg=270
    )
    grid_s = START_S + np.arange(0, 2 * DAY_S, 60)
    elevation_deg = oracle.seen(oracle.from_elements(orbit), SITE, grid_s)[1]
    dips_deg = elevation_deg[1:-1][(np.diff(elevation_deg)[:-1] < 0) & (np.diff(elevation_deg)[1:] > 0)]
    below, above = (
        len(check(orbit, hours=48, horizon=Horizon(dips_deg.max() + by_deg), step_s=30)) for by_deg in (-0.02, 0.02)
    )
    assert above > below


@pytest.mark.parametrize("by_deg", [1e-4, 2e-3])
def test_a_grazing_pass_of_seconds_is_found_and_in_order(by_deg):
    high = max(
        find_passes(UO14, SITE, START_S, START_S + DAY_S),
        key=lambda each: each.max_elevation_deg < 60 and each.max_elevation_deg,
    )
    found = find_passes(UO14, SITE, START_S, START_S + DAY_S, Horizon(high.max_elevation_deg - by_deg))
    (graze,) = (each for each in found if abs(each.tca_s - high.tca_s) < 1)
    assert graze.aos_s <= graze.tca_s <= graze.los_s < graze.aos_s + 5


def test_a_skyline_cuts_and_splits_passes():
    skyline = ((0, 2), (80, 4), (85, 40), (100, 40), (105, 3), (250, 25), (300, 0))
    assert len(check(UO14, hours=72, horizon=Horizon(3, skyline), step_s=5)) > 10


def test_a_decayed_satellite_is_named_and_stays_dead():
    falling = Elements.from_orbit(200, 51.6, START_S)
    falling = Elements(1, "FALLING", START_S, falling.orbit._replace(bstar=0.01))
    passes = find_passes([falling, UO14], SITE, START_S, START_S + 400 * DAY_S)
    assert [each.name for each in passes.decayed] == ["FALLING"]
    assert all(each.los_s < START_S + 10 * DAY_S for each in passes if each.elements is falling)
    assert not find_passes(falling, SITE, START_S + 300 * DAY_S, START_S + 330 * DAY_S)


def test_real_elements_agree_with_skyfield_in_angle_and_doppler(field_data):
    path = field_data / "elements/amsat-bulletin-2018.txt"
    elements, satellite = load_elements(path).find(30776), oracle.from_file(path, 30776)
    for each in check(elements, start_s=elements.epoch_s, satellite=satellite):
        time_s = np.arange(each.aos_s, each.los_s, 5)
        azimuth_deg, elevation_deg, _, rate_km_s = oracle.seen(satellite, SITE, time_s)
        ours = look(elements, SITE, time_s)
        assert np.abs(ours.elevation_deg - elevation_deg).max() < 0.02
        assert np.abs((ours.azimuth_deg - azimuth_deg + 180) % 360 - 180).max() < 0.02
        assert np.abs(downlink_hz(437e6, ours.range_rate_km_s) - 437e6 * (1 - rate_km_s / 299_792.458)).max() < 3


def test_while_the_satellite_approaches_the_downlink_is_high_and_the_uplink_low():
    assert downlink_hz(428e6, -6.6) - 428e6 == pytest.approx(9422, abs=1)
    assert uplink_hz(148e6, -6.6) - 148e6 == pytest.approx(-3258, abs=1)


def test_the_faster_sgp4_finds_the_same_passes_and_decays(field_data):
    assert fleet._faster_sgp4() is not None
    satellites = list(load_elements(field_data / "elements/celestrak-active.tle"))[::40]
    # Months after their epoch, when some have come down.
    window = Site(37, -80), satellites[0].epoch_s + 150 * 86400, satellites[0].epoch_s + 150.5 * 86400
    fast = find_passes(satellites, *window)
    with mock.patch.object(fleet, "_faster_sgp4", lambda: None):
        plain = find_passes(satellites, *window)
    assert fast.decayed == plain.decayed != [] and len(fast) == len(plain) > 500
    for name in ("aos_s", "los_s", "max_elevation_deg"):
        assert np.sort(fast.columns[name]) == pytest.approx(np.sort(plain.columns[name]), abs=0.01)


@pytest.mark.parametrize("step_s", [0.1, 1, 4])
def test_rows_in_short_steps_are_sgp4s_within_a_centimetre(step_s):
    for orbit in (Elements.from_orbit(300, 51, 1.8e9), Elements.from_orbit(20_000, 63, 1.8e9)):
        time_s = np.append(1.8e9 + step_s * np.arange(1001), 1.8e9 + 1000.3 * step_s)
        dense, apart = look(orbit, Site(37, -80), time_s), look(orbit, Site(37, -80), time_s[::-1])
        assert dense.range_km == pytest.approx(apart.range_km[::-1], abs=1e-5, rel=0)
        assert dense.range_rate_km_s == pytest.approx(apart.range_rate_km_s[::-1], abs=1e-7, rel=0)

"""Skyfield, by brute force."""

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.nutationlib import iau2000b_radians

TIMESCALE = load.timescale()


def times(unix_s):
    day, second = np.divmod(np.asarray(unix_s, float), 86400)
    time = TIMESCALE.utc(1970, 1, 1 + day, 0, 0, second)
    time._nutation_angles_radians = iau2000b_radians(time)
    return time


def from_elements(elements):
    return EarthSatellite.from_omm(TIMESCALE, elements.to_omm())


def from_file(path, number):
    """Read by Skyfield itself."""
    lines = path.read_text(errors="replace").splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith(f"1 {number:05}"))
    return EarthSatellite(lines[at], lines[at + 1], ts=TIMESCALE)


def seen(satellite, site, unix_s):
    """Azimuth, elevation, range and range rate."""
    place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.altitude_m)
    elevation, azimuth, distance, _, _, rate = (satellite - place).at(times(unix_s)).frame_latlon_and_rates(place)
    return azimuth.degrees, elevation.degrees, distance.km, rate.km_per_s


def assert_passes_agree(passes, satellite, site, start_s, end_s, mask, step_s=10):
    """Every sample above the mask is in a pass, none below is, and each rise and set is right within 0.5 s."""

    def height_deg(unix_s):
        azimuth_deg, elevation_deg, *_ = seen(satellite, site, unix_s)
        return elevation_deg - mask(azimuth_deg)

    grid_s = np.append(np.arange(start_s, end_s, step_s), end_s)
    above_deg, inside = height_deg(grid_s), np.zeros(len(grid_s), bool)
    for each in passes:
        assert start_s <= each.aos_s <= each.tca_s <= each.los_s <= end_s
        inside |= (grid_s >= each.aos_s) & (grid_s <= each.los_s)
    assert not (~inside & (above_deg > 0.003)).any(), "a pass was missed"
    assert not (inside & (above_deg < -0.003)).any(), "a pass was invented"
    for each in passes:
        within_s = min(0.5, each.duration_s / 2)
        rise, risen, setting, gone = height_deg(
            [each.aos_s - 0.5, each.aos_s + within_s, each.los_s - within_s, each.los_s + 0.5]
        )
        assert min(risen, setting) > -1e-4
        assert (each.aos_clipped or rise < 1e-4) and (each.los_clipped or gone < 1e-4)
        _, elevation_deg, *_ = seen(satellite, site, [each.tca_s, *np.linspace(each.aos_s, each.los_s, 40)])
        assert (
            abs(elevation_deg[0] - each.max_elevation_deg) < 0.02
            and elevation_deg.max() < each.max_elevation_deg + 0.02
        )

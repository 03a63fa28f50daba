"""One candidate against the measurements: a transmit frequency, and perhaps how late it runs along its track."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsd.identify.measurements import Measurements
from gsd.orbit.earth import Flags, Floats
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import LIGHT_KM_S, Look, julian_dates, look, propagate

MAX_LATE_S = 600.0
_COARSE_STEP_S = 20.0
_SEARCH_POINTS = 30
_STRAY_SIGMAS = 5
_MEDIAN_TO_SIGMA = 1.4826
# However quiet the rest, an oscillator wanders by this share.
_LEAST_STRAY = 2.5e-7
_LEAST_FOR_A_CURVE = 6


@dataclass(frozen=True, eq=False)
class Fit:
    elements: Elements
    """As catalogued."""
    frequency_hz: float
    late_s: float
    residual_hz: Floats

    @cached_property
    def rms_hz(self) -> float:
        return rms(self.residual_hz)

    @cached_property
    def corrected(self) -> Elements:
        return self.elements.later(self.late_s)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def fit(elements: Elements, heard: Measurements, *, free_time: bool) -> Fit:
    """By least squares. Where SGP4 fails, the figures are NaN."""
    late_s = _search(elements, heard.thinned(_SEARCH_POINTS), 2) if free_time else 0.0
    for _ in range(8 * free_time):
        now, later = _misfits_hz(elements, heard, np.array([late_s, late_s + 0.01]), 2)
        slope = (later - now) / 0.01
        step_s = float(np.clip(-(now @ slope) / (slope @ slope + 1e-9), -_COARSE_STEP_S, _COARSE_STEP_S))
        late_s = min(max(late_s + np.nan_to_num(step_s).item(), -MAX_LATE_S), MAX_LATE_S)
        if not abs(step_s) > 0.005:
            break
    (factor,) = doppler_factors(elements, heard, np.array([late_s]))
    frequency_hz = float(np.mean(heard.frequency_hz / factor))
    return Fit(elements, frequency_hz, late_s, heard.frequency_hz - frequency_hz * factor)


def doppler_factors(elements: Elements, heard: Measurements, late_s: Floats) -> Floats:
    """Received over sent frequency, a row for each lateness. The Earth turns on time, however late the satellite."""
    factors = np.empty((len(late_s), len(heard)))
    for index, site in enumerate(heard.sites):
        if len(time_s := heard.time_s[own := heard.site == index]):
            errors, position_km, velocity_km_s = propagate(
                elements.satrec, *julian_dates((time_s - late_s[:, None]).ravel())
            )
            position_km[errors != 0] = np.nan
            shape = len(late_s), len(time_s), 3
            seen = Look.from_teme(site, time_s, position_km.reshape(shape), velocity_km_s.reshape(shape))
            factors[:, own] = 1 - seen.range_rate_km_s / LIGHT_KM_S
    return factors


def elevations_deg(elements: Elements, heard: Measurements) -> Floats:
    elevation_deg = np.empty(len(heard))
    for index, site in enumerate(heard.sites):
        elevation_deg[heard.site == index] = look(elements, site, heard.time_s[heard.site == index]).elevation_deg
    return elevation_deg


def find_strays(candidates: list[Elements], heard: Measurements) -> Flags:
    """Points far from the curve of their own pass. Each pass has its own time and frequency, to favour no candidate."""
    if len(heard) < _LEAST_FOR_A_CURVE:
        return np.zeros(len(heard), bool)
    few = heard.thinned(_SEARCH_POINTS)
    tried = ((each, _search(each, few, 1)) for each in candidates)
    guide, late_s = min(tried, key=lambda each: _costs(each[0], few, np.array([each[1]]), 1)[0])
    (misfit_hz,) = _misfits_hz(guide, heard, np.array([late_s]), 1)
    for rows in heard.passes:
        if len(rows) >= _LEAST_FOR_A_CURVE:
            own_s = _search(guide, heard[rows].thinned(_SEARCH_POINTS), 1)
            (misfit_hz[rows],) = _misfits_hz(guide, heard[rows], np.array([own_s]), 1)
    sigma_hz = _MEDIAN_TO_SIGMA * np.median(np.abs(misfit_hz))
    stray: Flags = np.abs(misfit_hz) > max(_STRAY_SIGMAS * sigma_hz, _LEAST_STRAY * np.median(heard.frequency_hz))
    for rows in heard.passes:
        # Then it was noise, and the rest lie on the curve by chance.
        stray[rows] |= stray[rows].mean() > 0.5
    return stray


def _search(elements: Elements, heard: Measurements, power: int) -> float:
    """The lateness with the least sum of misfits to this power, on finer and finer grids."""
    late_s, reach_s = 0.0, MAX_LATE_S
    for step_s in _COARSE_STEP_S / 5.0 ** np.arange(4):
        grid_s = late_s + np.arange(-reach_s, reach_s + step_s / 2, step_s)
        late_s, reach_s = float(grid_s[_costs(elements, heard, grid_s, power).argmin()]), step_s
    return late_s


def _costs(elements: Elements, heard: Measurements, late_s: Floats, power: int) -> Floats:
    costs: Floats = (np.abs(_misfits_hz(elements, heard, late_s, power)) ** power).sum(axis=1)
    return np.where(np.isnan(costs), np.inf, costs)


def _misfits_hz(elements: Elements, heard: Measurements, late_s: Floats, power: int) -> Floats:
    sent_hz = heard.frequency_hz / doppler_factors(elements, heard, late_s)
    middle_hz: Floats = (np.mean if power == 2 else np.median)(sent_hz, axis=1, keepdims=True)
    return sent_hz - middle_hz

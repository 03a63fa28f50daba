"""Every pass of the station's satellites, with what each step of it would carry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import Floats
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import look
from gsd.orbit.passes import Pass, find_passes
from gsd.orbit.site import horizon_of, site_of, transmit_horizon_of
from gsd.plan.periods import HOUR_S, Period, grid_s, running_total
from gsd.plan.rates import link_rates

# A pass that is under way is searched from this far back, so that it is the same pass in every plan.
_LOOK_BACK_S = HOUR_S + 60
# SGP4 holds the interpreter's lock, and the tracker must not wait for it.
_POINTS_A_CALL = 8192
# In bytes a second at a margin of 0 dB: far too little to displace data, but a hopeless pass beats idleness.
_LISTENING_WORTH = 1e-3
# With no TNC nothing is counted in bytes, and listening is all there is.
_LISTENING_WORTH_WITHOUT_TNC = 100.0


@dataclass(frozen=True, eq=False)
class RatedPass:
    """A pass. `time_s` has the ends of its steps, and the other arrays a value for each step."""

    satellite: SatelliteConfig
    pass_: Pass
    time_s: Floats
    downlink_rate_bytes_s: Floats
    uplink_rate_bytes_s: Floats
    margin_db: Floats
    worth_rate: Floats
    """Downlink bytes a second, weighted by `weight`."""
    weight: float
    """The satellite's priority as a share of the highest."""

    @property
    def norad_id(self) -> int:
        return self.pass_.elements.norad_id

    @property
    def period(self) -> Period:
        return self.pass_.aos_s, self.pass_.los_s

    @property
    def is_long(self) -> bool:
        """Such a pass is worked, skipped and forced by the hour."""
        return self.pass_.los_s - self.pass_.aos_s > HOUR_S

    def steps(self, period: Period) -> slice:
        """The steps that reach into this part of the pass."""
        first = int(self.time_s.searchsorted(period[0], "right")) - 1
        return slice(max(first, 0), int(self.time_s.searchsorted(period[1], "left")))

    def total(self, rate: Floats, period: Period) -> tuple[Floats, Floats]:
        """The cut points of this part of the pass, and the running total of a rate at each."""
        steps = self.steps(period)
        time_s = self.time_s[steps.start : steps.stop + 1].copy()
        time_s[0], time_s[-1] = period
        return time_s, running_total(rate[steps] * (time_s[1:] - time_s[:-1]))


def rate_passes(config: Config, catalog: Catalog, start_s: float, end_s: float) -> tuple[list[RatedPass], list[str]]:
    """The passes that reach into the window, by their rise; and what is wrong with any satellite."""
    problems = []
    known: dict[int, tuple[SatelliteConfig, Elements]] = {}
    for satellite in config.satellite:
        try:
            elements = catalog.find(satellite.key)
        except InputError as error:
            problems.append(str(error))
            continue
        if known.setdefault(elements.norad_id, (satellite, elements))[0] is not satellite:
            problems.append(f"{satellite.label} is in the config twice, and only the first entry is used. Remove one.")

    orbits = [elements for _, elements in known.values()]
    found = find_passes(orbits, site_of(config.station), start_s - _LOOK_BACK_S, end_s, horizon_of(config.station))
    problems += [
        f"{known[decay.norad_id][0].label} has decayed, by its elements. Update them, or take it out of the config."
        for decay in found.decayed
    ]
    passes: dict[int, list[Pass]] = {}
    for pass_ in found:
        if pass_.los_s > max(start_s, pass_.aos_s):
            passes.setdefault(pass_.elements.norad_id, []).append(pass_)
    highest = max((satellite.priority for satellite in config.satellite), default=1.0)
    rated_passes = [
        rated
        for norad_id, own in passes.items()
        for rated in _assess(config, known[norad_id][0], own, known[norad_id][0].priority / highest)
    ]
    return sorted(rated_passes, key=lambda rated: (rated.pass_.aos_s, rated.norad_id)), problems


def _assess(config: Config, satellite: SatelliteConfig, passes: Sequence[Pass], weight: float) -> Iterator[RatedPass]:
    grids = [grid_s(pass_.aos_s, pass_.los_s) for pass_ in passes]
    middle_s = np.concatenate([(time_s[1:] + time_s[:-1]) / 2 for time_s in grids])
    parts = [
        _rates(config, satellite, passes[0].elements, middle_s[first : first + _POINTS_A_CALL])
        for first in range(0, len(middle_s), _POINTS_A_CALL)
    ]
    down, up, margin_db = (np.concatenate(column) for column in zip(*parts, strict=True))
    listening = _LISTENING_WORTH if config.tnc else _LISTENING_WORTH_WITHOUT_TNC
    worth = weight * (down + listening * 2 ** (margin_db.clip(-60, 60) / 20))
    first = 0
    for pass_, time_s in zip(passes, grids, strict=True):
        own = slice(first, first := first + len(time_s) - 1)
        yield RatedPass(satellite, pass_, time_s, down[own], up[own], margin_db[own], worth[own], weight)


def _rates(
    config: Config, satellite: SatelliteConfig, elements: Elements, time_s: Floats
) -> tuple[Floats, Floats, Floats]:
    seen = look(elements, site_of(config.station), time_s)
    rates = link_rates(config, satellite, seen)
    down = rates.downlink_bytes_s if config.tnc else np.zeros_like(time_s)
    up = rates.uplink_bytes_s
    if config.station.transmit_min_elevation_deg > config.station.min_elevation_deg and up.any():
        up = np.where(seen.elevation_deg >= transmit_horizon_of(config.station).elevation_deg(seen.azimuth_deg), up, 0)
    return down, up, rates.downlink_margin_db

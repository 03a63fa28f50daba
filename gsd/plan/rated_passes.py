"""Every pass of the station's satellites, with what each step of it would carry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import Flags, Floats
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import look
from gsd.orbit.passes import Pass, find_passes
from gsd.orbit.site import Horizon, horizon_of, site_of, transmit_horizon_of
from gsd.plan.contact import Wishes
from gsd.plan.entries import Entry, entry_to_work
from gsd.plan.periods import HOUR_S, Period, grid_s, running_total
from gsd.plan.rates import USABLE_MARGIN_DB, link_rates

# A pass that is under way is searched from this far back, so that it is the same pass in every plan.
_LOOK_BACK_S = HOUR_S + 60
# SGP4 holds the interpreter's lock, and the tracker must not wait for it.
_POINTS_A_CALL = 8192
# In bytes a second at a margin of 0 dB: far too little to displace data, but a hopeless pass beats idleness.
_LISTENING_WORTH = 1e-3
# Where nothing is counted in bytes, listening is all there is.
_LISTENING_WORTH_WITHOUT_BYTES = 100.0
_MICROWAVE_MHZ = 2000
_SLOWER_DB = 9.0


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
    elevation_deg: Floats
    heard: Flags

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


def rate_passes(
    config: Config, catalog: Catalog, start_s: float, end_s: float, wishes: Wishes | None = None
) -> tuple[list[RatedPass], list[str]]:
    """The passes that reach into the window, by their rise; and what is wrong with any satellite."""
    wishes = wishes or Wishes()
    problems = []
    known: dict[Elements, list[SatelliteConfig]] = {}
    for satellite in config.satellite:
        try:
            known.setdefault(catalog.find(satellite.key), []).append(satellite)
        except InputError as error:
            problems.append(str(error))

    usual = [(entry_to_work(config, own, elements.norad_id, wishes), elements) for elements, own in known.items()]
    rated_passes, decayed = _rate(config, usual, start_s, end_s)
    problems += [
        f"{known[each][0].label} has decayed, by its elements. Update them, or take it out of the config."
        for each in decayed
    ]
    for norad_id, moment_s, channel in wishes.entries:
        asked = [
            (each, elements)
            for elements, own in known.items()
            for each in own
            if (elements.norad_id, each.channel) == (norad_id, channel)
        ]
        for chosen in _rate(config, asked[:1], start_s, end_s)[0]:
            aos_s, los_s = chosen.period
            if aos_s - 60 <= moment_s <= los_s + 60:
                rated_passes = [
                    each
                    for each in rated_passes
                    if each.norad_id != norad_id or each.period[1] <= aos_s or each.period[0] >= los_s
                ] + [chosen]
    return sorted(rated_passes, key=lambda rated: (rated.pass_.aos_s, rated.norad_id)), list(dict.fromkeys(problems))


def rate_entry(config: Config, entry: Entry, start_s: float, end_s: float) -> list[RatedPass]:
    return _rate(config, [entry], start_s, end_s)[0]


def _rate(
    config: Config, entries: Sequence[Entry], start_s: float, end_s: float
) -> tuple[list[RatedPass], list[Elements]]:
    """Of one entry for each satellite. Also returns those that have decayed."""
    by_horizon: dict[Horizon, list[Elements]] = {}
    usual = horizon_of(config.station)
    for satellite, elements in entries:
        mask_deg = satellite.min_elevation_deg
        by_horizon.setdefault(usual if mask_deg is None else Horizon(mask_deg, usual.skyline), []).append(elements)
    passes: dict[int, list[Pass]] = {}
    decayed: list[Elements] = []
    for horizon, orbits in by_horizon.items():
        found = find_passes(orbits, site_of(config.station), start_s - _LOOK_BACK_S, end_s, horizon)
        decayed += found.decayed
        for pass_ in found:
            if pass_.los_s > max(start_s, pass_.aos_s):
                passes.setdefault(pass_.elements.norad_id, []).append(pass_)
    highest = max((satellite.priority for satellite in config.satellite), default=1.0)
    counts_bytes = any(each.carries_bytes and config.hears_frames_of(each) for each in config.satellite)
    listening = _LISTENING_WORTH if counts_bytes else _LISTENING_WORTH_WITHOUT_BYTES
    rated_passes = [
        rated
        for satellite, elements in entries
        for _, own in groupby(passes.get(elements.norad_id, ()), lambda pass_: pass_.elements)
        for rated in _assess(config.for_entry(satellite), satellite, [*own], satellite.priority / highest, listening)
    ]
    return rated_passes, decayed


def _assess(
    config: Config, satellite: SatelliteConfig, passes: Sequence[Pass], weight: float, listening: float
) -> Iterator[RatedPass]:
    grids = [grid_s(pass_.aos_s, pass_.los_s) for pass_ in passes]
    middle_s = np.concatenate([(time_s[1:] + time_s[:-1]) / 2 for time_s in grids])
    parts = [
        _rates(config, satellite, passes[0].elements, middle_s[first : first + _POINTS_A_CALL])
        for first in range(0, len(middle_s), _POINTS_A_CALL)
    ]
    down, up, margin_db, elevation_deg = (np.concatenate(column) for column in zip(*parts, strict=True))
    worth = weight * (down + listening * 2 ** (margin_db.clip(-60, 60) / 20))
    # The default link is a small satellite's on VHF or UHF, and says nothing of one that is worked with a dish.
    unknown = satellite.downlink_mhz > _MICROWAVE_MHZ and "link" not in satellite.model_fields_set
    # With no bit rate given, the margin is that of the default, and the signal may be much slower.
    slack_db = 0 if satellite.carries_bytes or satellite.is_by_ear else _SLOWER_DB
    heard = (margin_db >= USABLE_MARGIN_DB - slack_db) | unknown
    first = 0
    for pass_, time_s in zip(passes, grids, strict=True):
        own = slice(first, first := first + len(time_s) - 1)
        yield RatedPass(
            satellite,
            pass_,
            time_s,
            down[own],
            up[own],
            margin_db[own],
            worth[own],
            weight,
            elevation_deg[own],
            heard[own],
        )


def _rates(config: Config, satellite: SatelliteConfig, elements: Elements, time_s: Floats) -> tuple[Floats, ...]:
    seen = look(elements, site_of(config.station), time_s)
    rates = link_rates(config, satellite, seen)
    down = (
        rates.downlink_bytes_s
        if config.hears_frames_of(satellite) and satellite.carries_bytes
        else np.zeros_like(time_s)
    )
    up = rates.uplink_bytes_s
    if config.station.transmit_min_elevation_deg > config.station.min_elevation_deg and up.any():
        up = np.where(seen.elevation_deg >= transmit_horizon_of(config.station).elevation_deg(seen.azimuth_deg), up, 0)
    return down, up, rates.downlink_margin_db, seen.elevation_deg

"""Stretches of time: the planner's grid, quiet hours, and what is left of one stretch without others."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from gsd.config.planning import ScheduleConfig, hours_of
from gsd.orbit.earth import DAY_S, Floats
from gsd.typed.moments import read_zone

Period = tuple[float, float]

HOUR_S = 3600.0
STEP_S = 10.0


def grid_s(start_s: float, end_s: float) -> Floats:
    """Both ends, and every multiple of the step between them. The steps are the same in every plan."""
    time_s = np.arange(math.floor(start_s / STEP_S), math.ceil(end_s / STEP_S) + 1, dtype=np.float64)
    time_s *= STEP_S
    time_s[0], time_s[-1] = start_s, end_s
    return time_s


def without(period: Period, holes: Iterable[Period]) -> list[Period]:
    start_s, end_s = period
    left = []
    for hole_start_s, hole_end_s in sorted(hole for hole in holes if hole[0] < end_s and hole[1] > start_s):
        if hole_start_s > start_s:
            left.append((start_s, hole_start_s))
        start_s = max(start_s, hole_end_s)
    return [*left, (start_s, end_s)] if start_s < end_s else left


def widened(periods: Iterable[Period], by_s: float) -> list[Period]:
    return [(start_s - by_s, end_s + by_s) for start_s, end_s in periods]


def covered(time_s: Floats, periods: Iterable[Period]) -> NDArray[np.bool_]:
    """For each step between these times, whether its middle is in one of the periods."""
    middle_s = (time_s[1:] + time_s[:-1]) / 2
    inside = np.zeros(len(middle_s), bool)
    for start_s, end_s in periods:
        if start_s < time_s[-1] and end_s > time_s[0]:
            inside |= (start_s <= middle_s) & (middle_s <= end_s)
    return inside


def running_total(steps: Floats) -> Floats:
    """One longer than `steps`, from zero."""
    total = np.zeros(len(steps) + 1)
    steps.cumsum(out=total[1:])
    return total


def quiet_periods(config: ScheduleConfig, start_s: float, end_s: float) -> list[Period]:
    """By the wall clock, so they move with daylight saving."""
    zone = read_zone(config.timezone)
    first_day = datetime.fromtimestamp(start_s, zone).date() - timedelta(days=1)
    days = [first_day + timedelta(days=n) for n in range(math.ceil((end_s - start_s) / DAY_S) + 3)]
    return [
        (
            datetime.combine(day, begins, zone).timestamp(),
            datetime.combine(day + timedelta(days=ends < begins), ends, zone).timestamp(),
        )
        for begins, ends in map(hours_of, config.quiet_hours)
        for day in days
    ]

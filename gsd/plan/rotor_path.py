"""The rotor's way through a whole pass, and the few commands that keep it there.

Most passes can be followed exactly, upright or over the top, on some turn of the rotor. For the rest a dynamic
programme chooses the azimuth at each moment; the best elevation follows from the azimuth. It first tries to keep the
pointing good throughout. Where the mechanics do not allow that, it loses as few bytes as it can.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gsd.config.devices import RotorConfig
from gsd.link.sight import separation_deg
from gsd.orbit.earth import Floats

GOOD_POINTING_DEG = 5.0
_CELL_DEG = 2.0
_STEP_S = 3.0
_MAX_STEPS = 600
# What a second of catching up costs when a pass is joined late, in either programme's units.
_CATCH_UP_COST = 500.0

Rows = NDArray[np.intp]
Loss = Callable[[Rows, Floats], Floats]
"""Bytes a second lost in these rows, for a matrix of pointing errors with a line for each."""


@dataclass(frozen=True, eq=False)
class RotorPath:
    azimuth_deg: Floats
    elevation_deg: Floats
    error_deg: Floats


@dataclass(frozen=True, eq=False)
class _Task:
    rotor: RotorConfig
    time_s: Floats
    azimuth_deg: Floats
    """Of the satellite, with no jump at north."""
    elevation_deg: Floats
    from_deg: tuple[float, float] | None

    def path(self, azimuth_deg: Floats, elevation_deg: Floats) -> RotorPath:
        error_deg = separation_deg(self.azimuth_deg, self.elevation_deg, azimuth_deg, elevation_deg)
        return RotorPath(azimuth_deg, elevation_deg, error_deg)

    def slew_s(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        start_deg = self.from_deg or self.rotor.park_position_deg
        turn_s = np.abs(azimuth_deg - start_deg[0]) / self.rotor.azimuth_rate_deg_s
        return np.maximum(turn_s, np.abs(elevation_deg - start_deg[1]) / self.rotor.elevation_rate_deg_s)

    def best_tilt_deg(self, turn_deg: Floats, elevation_deg: Floats) -> Floats:
        """With the rotor turned this far from the satellite."""
        elevation = np.radians(np.maximum(elevation_deg, 1e-3))
        tilt_deg = np.degrees(np.arctan2(np.sin(elevation), np.cos(elevation) * np.cos(np.radians(turn_deg))))
        return np.asarray(tilt_deg.clip(*self.rotor.elevation_range_deg))


def plan_path(
    rotor: RotorConfig,
    time_s: Floats,
    azimuth_deg: Floats,
    elevation_deg: Floats,
    loss: Loss,
    from_deg: tuple[float, float] | None = None,
) -> RotorPath:
    """`from_deg` is where the rotor stands, if it has no time to get to the start."""
    task = _Task(rotor, time_s, np.unwrap(azimuth_deg, period=360), elevation_deg, from_deg)
    exact = _exact_path(task)
    if exact is not None and (from_deg is None or task.slew_s(exact.azimuth_deg[0], exact.elevation_deg[0]) < _STEP_S):
        return exact
    if len(time_s) < 2:
        return exact or task.path(
            azimuth_deg.clip(*rotor.azimuth_range_deg), task.best_tilt_deg(0 * time_s, elevation_deg)
        )
    careful = _search(task, lambda _, error_deg: error_deg**4)
    unavoidable_deg = np.maximum(rotor.elevation_range_deg[0] - elevation_deg, 0)
    if (careful.error_deg - unavoidable_deg).max() <= GOOD_POINTING_DEG:
        return careful
    return _search(task, lambda rows, error_deg: loss(rows, error_deg) + 0.02 * np.minimum(error_deg, 30) ** 2)


def _exact_path(task: _Task) -> RotorPath | None:
    rotor, step_s = task.rotor, np.diff(task.time_s)
    if (np.abs(np.diff(task.azimuth_deg)) > rotor.azimuth_rate_deg_s * step_s).any():
        return None
    if (np.abs(np.diff(task.elevation_deg)) > rotor.elevation_rate_deg_s * step_s).any():
        return None
    (low_deg, high_deg), (lowest_deg, highest_deg) = rotor.azimuth_range_deg, rotor.elevation_range_deg
    first, last = (low_deg - task.azimuth_deg.min()) / 180, (high_deg - task.azimuth_deg.max()) / 180
    ways = []
    for half_turns in range(math.ceil(first), math.floor(last) + 1):
        if half_turns % 2 == 0 or highest_deg >= min(180 - task.elevation_deg.min(), 180):
            tilt_deg = 180 - task.elevation_deg if half_turns % 2 else task.elevation_deg
            ways.append((task.azimuth_deg + 180 * half_turns, tilt_deg.clip(lowest_deg, highest_deg)))
    return task.path(*min(ways, key=lambda way: float(task.slew_s(way[0][0], way[1][0])))) if ways else None


def _search(task: _Task, cost_of: Loss) -> RotorPath:
    rotor, time_s = task.rotor, task.time_s
    low_deg, high_deg = rotor.azimuth_range_deg
    cells_deg = np.linspace(low_deg, high_deg, math.ceil((high_deg - low_deg) / _CELL_DEG) + 1)
    cell_deg = cells_deg[1] - cells_deg[0]
    row_s = time_s[1] - time_s[0]
    step_s = max(_STEP_S, 3 * cell_deg / rotor.azimuth_rate_deg_s, (time_s[-1] - time_s[0]) / _MAX_STEPS)
    rows = np.unique(np.append(np.arange(0, len(time_s), math.ceil(step_s / row_s - 1e-6)), len(time_s) - 1))
    reaches = (np.diff(time_s[rows]) * rotor.azimuth_rate_deg_s / cell_deg + 1e-4).astype(int).clip(0, len(cells_deg))

    azimuth_deg, elevation_deg = task.azimuth_deg[rows, None], task.elevation_deg[rows, None]
    tilt_deg = task.best_tilt_deg(cells_deg - azimuth_deg, elevation_deg)
    total = cost_of(rows, separation_deg(azimuth_deg, elevation_deg, cells_deg, tilt_deg)) * step_s
    total[0] += task.slew_s(cells_deg, tilt_deg[0]) * (_CATCH_UP_COST if task.from_deg else 1e-3)
    padded = np.full(3 * len(cells_deg), np.inf)
    before = padded[len(cells_deg) : -len(cells_deg)]
    windows = {
        reach: sliding_window_view(padded[len(cells_deg) - reach : 2 * len(cells_deg) + reach], len(cells_deg))
        for reach in set(reaches.tolist())
    }
    for step, reach in enumerate(reaches.tolist()):
        before[:] = total[step]
        total[step + 1] += windows[reach].min(axis=0)

    chosen = [int(total[-1].argmin())]
    for step, reach in reversed(list(enumerate(reaches.tolist()))):
        first = max(chosen[-1] - reach, 0)
        chosen.append(first + int(total[step, first : chosen[-1] + reach + 1].argmin()))
    turn_deg = np.interp(time_s, time_s[rows], cells_deg[chosen[::-1]])
    return task.path(turn_deg, _tilt_along(task, turn_deg))


def _tilt_along(task: _Task, turn_deg: Floats) -> Floats:
    off_deg = turn_deg - task.azimuth_deg
    tilt_deg = task.best_tilt_deg(off_deg, task.elevation_deg)
    # Far from the satellite nothing is gained by tilting, and the way back would take time.
    near = np.abs(np.sin(np.radians(off_deg))) * np.cos(np.radians(task.elevation_deg)) < 0.3
    near &= (np.cos(np.radians(off_deg)) > 0) | (task.rotor.elevation_range_deg[1] > 90) | (task.elevation_deg > 72)
    if near.any():
        tilt_deg = np.interp(task.time_s, task.time_s[near], tilt_deg[near])
    limits_deg = (np.diff(task.time_s) * task.rotor.elevation_rate_deg_s).tolist()
    tilts = tilt_deg.tolist()
    for row, limit_deg in enumerate(limits_deg):
        tilts[row + 1] = min(max(tilts[row + 1], tilts[row] - limit_deg), tilts[row] + limit_deg)
    return np.array(tilts)


def plan_commands(rotor: RotorConfig, time_s: Floats, path: RotorPath, beamwidth_deg: float) -> tuple[Floats, Floats]:
    """The position to order in each row: a dead band ahead of the path, held until it is as far behind."""
    # A tenth of the beamwidth costs 0.12 dB.
    band_deg = np.maximum(beamwidth_deg / 10 - path.error_deg, 1.0).tolist()
    azimuth_deg, elevation_deg = path.azimuth_deg.tolist(), path.elevation_deg.tolist()
    # Near the zenith a turn hardly moves the beam, but a rotor that lags there cannot catch up.
    turn_weight = np.maximum(np.abs(np.cos(np.radians(path.elevation_deg))), 0.5).tolist()
    racing = [*(np.abs(np.diff(path.azimuth_deg)) > 0.9 * rotor.azimuth_rate_deg_s * np.diff(time_s)).tolist(), False]

    def within(row: int, aim: int) -> bool:
        turn_deg = (azimuth_deg[aim] - azimuth_deg[row]) * turn_weight[row]
        return bool(math.hypot(turn_deg, elevation_deg[aim] - elevation_deg[row]) <= band_deg[row])

    last = len(time_s) - 1
    aims: list[int] = []
    aim = -1
    for row in range(last + 1):
        if aim < 0 or (aim <= row < last and (racing[row] or not within(row + 1, aim))):
            aim = min(row + bool(aims), last)
            while aim < last and (within(row, aim + 1) or (aims and racing[row] and racing[aim])):
                aim += 1
        aims.append(aim)
    return path.azimuth_deg[aims], path.elevation_deg[aims]

"""The candidates in order, and whether the first is clearly ours.

The true object never fits exactly, since its elements are wrong too. So a rival is out only when it misfits by more
than noise and more than the errors of ordinary elements could explain.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsd.identify.fit import MAX_LATE_S, Fit, doppler_factors, elevations_deg, find_strays, fit, rms
from gsd.identify.measurements import Measurements
from gsd.orbit.earth import DAY_S, Flags, Floats
from gsd.orbit.elements import Elements

LEAST_POINTS = 10
_LEAST_EACH_SIDE = 3
# What a rival must exceed: the ratio of the residuals, and their difference in standard deviations.
_RATIO, _SIGMAS = 1.1, 5.0
# What the true object's own elements may be wrong by, along the track.
_SLACK_S, _SLACK_S_A_DAY = 1.0, 2.0
# How far a transmitter and a receiver may wander between them, as a share of the frequency.
_WANDER = 4e-7
# New elements are often this late, and it takes this long to see two objects drift apart.
_LIKELY_LATE_S, _DRIFT_SHOWS_S = 60.0, 6 * 3600.0
_USELESS = 3e-6
_BELOW_HORIZON_DEG = -3.0
_MOST_POINTS = 3000
_MOST_SEARCHED = 40


@dataclass(frozen=True, eq=False)
class Ranking:
    fits: list[Fit]
    """The best first."""
    heard: Measurements
    """What was fitted."""
    stray: Flags
    """Of all that was measured."""
    free_time: bool

    @property
    def best(self) -> Fit:
        return self.fits[0]

    @cached_property
    def contenders(self) -> list[Fit]:
        """The best, and those that the measurements do not rule out."""
        return [each for each in self.fits if self.warnings or not self._beats(self.best, each)]

    @property
    def is_clear(self) -> bool:
        return len(self.fits) > 1 and len(self.contenders) == 1 and not self.warnings and not self._doubt

    @cached_property
    def can_be_followed(self) -> bool:
        """Whether the best, as fitted, is a better guide for the antenna than any set as it came."""
        best = self.best
        return not (self.warnings or self._is_absurd) and best.rms_hz < _USELESS * best.frequency_hz

    @cached_property
    def warnings(self) -> list[str]:
        """Why these measurements can decide nothing."""
        if self._moments < LEAST_POINTS:
            return [f"Too few points: {self._moments}, and it takes {LEAST_POINTS}. Measure a whole pass."]
        (factor,) = doppler_factors(self.best.elements, self.heard, np.array([self.best.late_s]))
        sides = (len(np.unique(self.heard.time_s[side])) for side in (factor > 1, factor < 1))
        if min(sides) < max(_LEAST_EACH_SIDE, min(self._moments / 20, LEAST_POINTS)):
            return ["The points are all from one side of a pass, or nearly. Measure before and after its top."]
        return []

    @cached_property
    def verdict(self) -> str:
        best, name = self.best, self.best.elements.label
        if self.warnings and not self._is_absurd:
            return f"Not yet known: {name} is first, but these measurements cannot decide."
        if self._doubt:
            return f"Not yet known: {self._doubt}"
        if len(self.fits) == 1:
            return f"{name} fits to {best.rms_hz:.0f} Hz, but it has no rival to be compared with."
        if rivals := self.contenders[1:]:
            named = ", ".join(f"{each.elements.label} {each.rms_hz:.0f} Hz" for each in rivals[:3])
            more = f" and {len(rivals) - 3} more" if len(rivals) > 3 else ""
            return f"Too close to call: {name} leaves {best.rms_hz:.0f} Hz, {named}{more}."
        second = self.fits[1]
        said = f"{name} is clearly ours: it leaves {best.rms_hz:.0f} Hz, and the next, {second.elements.label}, "
        said += f"{second.rms_hz:.0f} Hz."
        return said if self.free_time else f"{said} That takes the elements to be on time; --fit-time does not."

    @cached_property
    def _is_absurd(self) -> str:
        best, name = self.best, self.best.elements.label
        if np.mean(elevations_deg(best.corrected, self.heard) < _BELOW_HORIZON_DEG) > 0.2:
            return f"{name} is first, but was below the horizon. Check the site, and that the times are UTC."
        if abs(best.late_s) > MAX_LATE_S - 1:
            return f"even {name} is over {MAX_LATE_S / 60:.0f} minutes off. Get newer elements."
        return ""

    @cached_property
    def _doubt(self) -> str:
        """Why even a wide lead is not to be believed."""
        best, name = self.best, self.best.elements.label
        if self._is_absurd:
            return self._is_absurd
        if not self.free_time and (moved := self._explained_by_time()):
            return (
                f"{name} is first, but if the elements are off in time the wrong one can win: "
                f"{moved.elements.label} leaves {moved.rms_hz:.0f} Hz when moved by {moved.late_s:+.1f} s. "
                "Use --fit-time, on passes that are many hours apart."
            )
        if best.rms_hz**2 > self._noise_hz**2 * 1.5 + (2 * self._slack_hz) ** 2 + (_WANDER * best.frequency_hz) ** 2:
            return (
                f"none fits well, and {name} leaves {best.rms_hz:.0f} Hz. Ours may not be listed yet, its elements may "
                "be poor, or its frequency may drift."
            )
        return ""

    def _explained_by_time(self) -> Fit | None:
        """A fit with the time free that puts the lead in doubt: a neighbour may lie just where ours really is."""
        own, *others = (fit(each.elements, self.heard, free_time=True) for each in self.fits[:_MOST_SEARCHED])
        if self._beats(winner := min(own, *others or [own], key=lambda each: each.rms_hz), self.best):
            return winner
        if len(self.contenders) > 1:
            return None
        brief = np.ptp(self.heard.time_s) < _DRIFT_SHOWS_S
        near = (each for each in others if abs(each.late_s) < _LIKELY_LATE_S)
        open_ones = (each for each in near if each.rms_hz < own.rms_hz or (brief and not self._beats(own, each)))
        return min(open_ones, key=lambda each: each.rms_hz, default=None)

    def _beats(self, better: Fit, worse: Fit) -> bool:
        excess_hz = math.sqrt(max(worse.rms_hz**2 - better.rms_hz**2, 0))
        chance_hz = _SIGMAS * better.rms_hz / math.sqrt(self._moments)
        # Noise averages out over many points. What else the better one leaves does not, and may hide as much again.
        unexplained_hz = math.sqrt(max(better.rms_hz**2 - self._noise_hz**2, 0))
        return worse.rms_hz > _RATIO * better.rms_hz and excess_hz > max(chance_hz, unexplained_hz, self._slack_hz)

    @cached_property
    def _moments(self) -> int:
        """A point that is given twice proves no more."""
        return len(np.unique(self.heard.time_s))

    @cached_property
    def _slack_hz(self) -> float:
        """The misfit that ordinary errors of the elements would make."""
        best, time_s = self.best, self.heard.time_s
        early, late = doppler_factors(best.elements, self.heard, best.late_s + np.array([-0.5, 0.5]))
        slope_hz_s = (late - early) * best.frequency_hz
        # A fitted time takes up all but the drift.
        drift_s = self.free_time * _SLACK_S_A_DAY * (time_s - time_s.mean()) / DAY_S
        return math.hypot(float(np.std(slope_hz_s)) * _SLACK_S, float(np.std(slope_hz_s * drift_s)))

    @cached_property
    def _noise_hz(self) -> float:
        """The part of the best's residual that changes from point to point."""
        steps_hz: Floats = np.concatenate([np.diff(self.best.residual_hz[rows]) for rows in self.heard.passes])
        return rms(steps_hz) / math.sqrt(2) if len(steps_hz) else 0.0


def rank(candidates: Sequence[Elements], measured: Measurements, *, free_time: bool, robust: bool) -> Ranking | None:
    """None if SGP4 can follow no candidate to the measurements."""
    if not (usable := list(_usable(candidates, measured))):
        return None
    stray = find_strays(usable[:_MOST_SEARCHED], measured)
    heard = (measured[~stray] if robust and not stray.all() else measured).thinned(_MOST_POINTS)
    fits = [fit(each, heard, free_time=free_time) for each in usable]
    fits = sorted((each for each in fits if math.isfinite(each.rms_hz)), key=lambda each: each.rms_hz)
    return Ranking(fits, heard, stray, free_time) if fits else None


def _usable(candidates: Sequence[Elements], measured: Measurements) -> Iterator[Elements]:
    """The likeliest first. Of a whole catalogue, only those that were in the sky."""
    few, middle_s, found = measured.thinned(20), measured.middle_s, []
    for each in (each.nearest(middle_s) for each in candidates):
        if len(candidates) <= _MOST_SEARCHED or np.median(elevations_deg(each, few)) > _BELOW_HORIZON_DEG:
            found.append((float(np.median(np.abs(fit(each, few, free_time=False).residual_hz))), each))
    return (each for _, each in sorted((pair for pair in found if math.isfinite(pair[0])), key=lambda pair: pair[0]))

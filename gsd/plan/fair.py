"""The fair objective: every satellite gets its best passes before any gets its poor ones.

Passes are handed out one at a time, each to the satellite with the strongest claim:

    claim = priority × (height of its best free pass / height of its best pass) / (1 + passes that it has)

A pass that overlaps one already given counts only for what is left of it. What stays in view for hours can wait, and
shares out the time that remains.
"""

import heapq
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from gsd.plan.periods import HOUR_S, Period, without
from gsd.plan.rated_passes import RatedPass
from gsd.plan.selection import MIN_PART_S
from gsd.plan.uploads import Stretch

LOWEST_DEG = 3.0
# A pass that carries queued files goes before any that does not.
_WORK = 1000.0


def why_never(rated: RatedPass) -> str | None:
    if rated.pass_.max_elevation_deg < LOWEST_DEG:
        return f"it stays under {LOWEST_DEG:g}°"
    return None if rated.heard.any() else "it is too weak to be heard"


def _height_deg(stretch: Stretch) -> float:
    """The highest point at which it is heard; 0 if it is not worth taking."""
    rated, period = stretch
    steps = rated.steps(period)
    height_deg = float(np.max(rated.elevation_deg[steps], where=rated.heard[steps], initial=0))
    long_enough = period[1] - period[0] >= min(MIN_PART_S, rated.pass_.duration_s - 1e-3)
    return height_deg if long_enough and height_deg >= LOWEST_DEG else 0.0


@dataclass
class _Claimant:
    free: list[Stretch]
    with_work: Collection[RatedPass]
    given: int = 0
    seen: int = 0
    """How many of the stretches that are taken have been cut out of `free`."""
    _best_deg: float = field(init=False)

    def __post_init__(self) -> None:
        self._best_deg = max(map(_height_deg, self.free))

    def cut_out(self, taken: Sequence[Stretch], gap_s: float) -> None:
        def holes(rated: RatedPass) -> list[Period]:
            # One pass goes on with no slew.
            gaps_s = ((period, gap_s * (whose is not rated)) for whose, period in taken[self.seen :])
            return [(period[0] - by_s, period[1] + by_s) for period, by_s in gaps_s]

        parts = [(rated, part) for rated, period in self.free for part in without(period, holes(rated))]
        self.free, self.seen = [each for each in parts if _height_deg(each)], len(taken)

    def claim(self, stretch: Stretch) -> float:
        rated = stretch[0]
        share = rated.weight * _height_deg(stretch) / self._best_deg / (1 + self.given)
        return share * (_WORK if rated in self.with_work else 1)


def share_out(free: Sequence[Stretch], gap_s: float, with_work: Collection[RatedPass] = ()) -> dict[Stretch, float]:
    """The stretches to work, `gap_s` apart, and the claim that won each."""
    won: dict[Stretch, float] = {}
    _hand_out([each for each in free if not each[0].is_long], gap_s, with_work, won)
    _hand_out([hour for each in free if each[0].is_long for hour in _by_the_hour(each)], gap_s, with_work, won)
    joined: dict[Stretch, float] = {}
    for (rated, (start_s, end_s)), claim in sorted(won.items(), key=lambda item: item[0][1]):
        last = next(reversed(joined), None)
        if last and last[0] is rated and last[1][1] == start_s:
            start_s, claim = last[1][0], min(claim, joined.pop(last))
        joined[rated, (start_s, end_s)] = claim
    return joined


def _by_the_hour(stretch: Stretch) -> list[Stretch]:
    rated, (start_s, end_s) = stretch
    hours = range(math.floor(start_s / HOUR_S), math.ceil(end_s / HOUR_S))
    return [(rated, (max(start_s, hour * HOUR_S), min(end_s, (hour + 1) * HOUR_S))) for hour in hours]


def _hand_out(free: list[Stretch], gap_s: float, with_work: Collection[RatedPass], won: dict[Stretch, float]) -> None:
    by_satellite: dict[int, list[Stretch]] = {}
    for stretch in free:
        if _height_deg(stretch):
            by_satellite.setdefault(stretch[0].norad_id, []).append(stretch)
    claimants = {norad_id: _Claimant(own, with_work) for norad_id, own in by_satellite.items()}
    taken = list(won)
    # Claims only fall, so one that is still first after it has been renewed is the strongest. Of equal claims, that
    # of the satellite with the fewest chances goes first.
    queue = [(-math.inf, len(each.free), norad_id) for norad_id, each in claimants.items()]
    heapq.heapify(queue)
    while queue:
        _, chances, norad_id = heapq.heappop(queue)
        claimant = claimants[norad_id]
        claimant.cut_out(taken, gap_s)
        if not claimant.free:
            continue
        best = max(claimant.free, key=claimant.claim)
        place = (-claimant.claim(best), chances, norad_id)
        if not queue or place <= queue[0]:
            won[best] = -place[0]
            taken.append(best)
            claimant.given += 1
        heapq.heappush(queue, place)

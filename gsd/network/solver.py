"""One schedule for many stations: each works one satellite at a time, and one at a time sends to a satellite.

The volume is what every station hears, plus what the one whose turn it is can send. Stations first answer each
other's plans in rounds, each with the exact choice of `selection`, counting an upload only for what it adds to the
best other listener's. HiGHS then picks the best combination of all the stretches seen on the way and the whole
passes. Its bound is on that model: a plan cut at other points is not covered by it.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsd.orbit.earth import Floats
from gsd.plan.assignment import Announcement, Assignment, Offer, Slot
from gsd.plan.periods import STEP_S, Period, covered, grid_s, running_total, without
from gsd.plan.selection import Option, choose

# For the last frame of one station to leave before the next begins.
_HANDOVER_S = 2.0
# A station with nothing queued still needs the uplink to ask for files.
_REQUESTS_WORTH = 0.05
_ROUNDS = 6
# The worth of sending in another station's turn.
_FORBIDDEN = -1e9
# A contact that begins within this is being prepared, and is not taken back.
_COMMITTED_S = 180.0


@dataclass(frozen=True, eq=False)
class _Chance:
    """An offer, or what is left of it, with the worth of each step."""

    station: str
    norad_id: int
    time_s: Floats
    down: Floats
    up: Floats
    first_step: int
    """Counted from the start of the plan."""


class _Stretch(NamedTuple):
    chance: _Chance
    first: int
    last: int

    @property
    def period(self) -> Period:
        return self.chance.time_s.item(self.first), self.chance.time_s.item(self.last)

    @property
    def steps(self) -> slice:
        return slice(self.chance.first_step + self.first, self.chance.first_step + self.last)

    def of(self, values: Floats) -> Floats:
        return values[self.first : self.last]


@dataclass(frozen=True)
class NetworkPlan:
    assignments: dict[str, Assignment]
    volume_bytes: float
    """Weighted by the stations' priorities."""
    bound_bytes: float
    alone_bytes: float
    """With each station choosing for itself, and senders that never collide."""

    @property
    def gap(self) -> float:
        return max(self.bound_bytes / self.volume_bytes - 1, 0.0) if self.volume_bytes else 0.0


def plan_network(
    stations: Mapping[str, Announcement],
    start_s: float,
    end_s: float,
    time_limit_s: float,
    version: int = 1,
    earlier: Mapping[str, Assignment] | None = None,
) -> NetworkPlan:
    """Of the `earlier` assignments, contacts under way stay, and so do the turns of stations now out of reach."""
    deadline_s = time.monotonic() + time_limit_s
    chances = _chances(stations, (start_s, end_s), earlier or {})
    gaps_s = {name: each.changeover_s for name, each in stations.items()}
    plans = {
        name: _choose(own, [each.down + each.up.clip(0) for each in own], gaps_s[name]) for name, own in chances.items()
    }
    best = _with_turns([stretch for own in plans.values() for stretch in own])
    alone_bytes, seen = _volume(best), dict.fromkeys(_columns(best))
    step_count = math.ceil(end_s / STEP_S) - math.floor(start_s / STEP_S)
    for _ in range(_ROUNDS):
        if time.monotonic() > deadline_s - time_limit_s / 2 or not _answer_each_other(
            plans, chances, gaps_s, step_count
        ):
            break
        found = _with_turns([stretch for own in plans.values() for stretch in own])
        seen |= dict.fromkeys(_columns(found))
        best = max(best, found, key=_volume)

    wholes = [_Stretch(each, 0, len(each.down)) for own in chances.values() for each in own]
    seen |= dict.fromkeys(
        _Column(whole, turns) for whole in wholes for turns in ((), (whole,)) if not turns or whole.chance.up.any()
    )
    chosen, bound_bytes = _solve(list(seen), set(best), gaps_s, max(deadline_s - time.monotonic(), 0.1))
    best = max(best, chosen, key=_volume)
    # Giving out the turns afresh can only add, and what it adds is outside the model.
    better = max(best, _with_turns([column.contact for column in best]), key=_volume)
    bound_bytes += _volume(better) - _volume(best)
    assignments = {
        name: Assignment(
            version=version,
            start_s=start_s,
            end_s=end_s,
            contacts=_slots(column.contact for column in better if column.contact.chance.station == name),
            turns=_slots(turn for column in better for turn in column.turns if turn.chance.station == name),
        )
        for name in stations
    }
    return NetworkPlan(assignments, _volume(better), bound_bytes, alone_bytes)


class _Column(NamedTuple):
    contact: _Stretch
    turns: tuple[_Stretch, ...]

    @property
    def worth(self) -> float:
        chance = self.contact.chance
        return float(self.contact.of(chance.down).sum() + sum(turn.of(chance.up).sum() for turn in self.turns))


def _volume(columns: Iterable[_Column]) -> float:
    return sum(column.worth for column in columns)


def _columns(plan: Iterable[_Column]) -> Iterator[_Column]:
    for column in plan:
        yield from (column, _Column(column.contact, ()))


def _slots(stretches: Iterable[_Stretch]) -> tuple[Slot, ...]:
    ordered = sorted(stretches, key=lambda each: each.period)
    return tuple(Slot(norad_id=each.chance.norad_id, start_s=each.period[0], end_s=each.period[1]) for each in ordered)


def _chances(
    stations: Mapping[str, Announcement], span: Period, earlier: Mapping[str, Assignment]
) -> dict[str, list[_Chance]]:
    reserved: dict[int, list[Period]] = defaultdict(list)
    for turn in (turn for name, each in earlier.items() if name not in stations for turn in each.turns):
        reserved[turn.norad_id].append((turn.start_s - STEP_S, turn.end_s + STEP_S))
    chances: dict[str, list[_Chance]] = {}
    for name, announcement in stations.items():
        held = (
            [each for each in earlier[name].contacts if each.start_s - _COMMITTED_S < span[0] < each.end_s]
            if name in earlier
            else []
        )
        chances[name] = []
        for offer in announcement.offers:
            holes = [(-math.inf, span[0]), (span[1], math.inf)]
            holes += [
                (each.start_s - announcement.changeover_s, each.end_s + announcement.changeover_s)
                for each in held
                if each.norad_id != offer.norad_id
            ]
            parts = without((offer.start_s, offer.end_s), holes)
            chances[name] += [_chance(name, offer, part, span[0], reserved[offer.norad_id]) for part in parts]
    return chances


def _chance(station: str, offer: Offer, period: Period, start_s: float, reserved: Sequence[Period]) -> _Chance:
    whole_s, time_s = grid_s(offer.start_s, offer.end_s), grid_s(*period)

    def part_of(steps: Sequence[int]) -> Floats:
        return offer.weight * np.diff(np.interp(time_s, whole_s, running_total(np.array(steps, float))))

    up = part_of(offer.uplink_bytes or (0,) * len(offer.downlink_bytes)) * (1 if offer.has_files else _REQUESTS_WORTH)
    first_step = math.floor(period[0] / STEP_S) - math.floor(start_s / STEP_S)
    # The trifle makes listening to a hopeless pass better than idleness, as it is for a station alone.
    return _Chance(
        station,
        offer.norad_id,
        time_s,
        part_of(offer.downlink_bytes) + 1e-3,
        np.where(covered(time_s, reserved), _FORBIDDEN, up),
        first_step,
    )


def _choose(chances: Sequence[_Chance], worths: Sequence[Floats], gap_s: float) -> list[_Stretch]:
    options = [Option(chance.time_s, running_total(worth)) for chance, worth in zip(chances, worths, strict=True)]
    return [_Stretch(chances[index], first, last) for index, first, last in choose(options, gap_s)]


def _with_turns(contacts: Sequence[_Stretch]) -> list[_Column]:
    """The best turns for these contacts."""
    listeners: dict[int, list[_Stretch]] = defaultdict(list)
    for contact in contacts:
        listeners[contact.chance.norad_id].append(contact)
    turns: dict[_Stretch, list[_Stretch]] = defaultdict(list)
    for own in listeners.values():
        options = [
            Option(each.chance.time_s[each.first : each.last + 1], running_total(each.of(each.chance.up)))
            for each in own
        ]
        for index, first, last in choose(options, _HANDOVER_S):
            turns[own[index]].append(_Stretch(own[index].chance, own[index].first + first, own[index].first + last))
    return [_Column(contact, tuple(turns[contact])) for contact in contacts]


def _answer_each_other(
    plans: dict[str, list[_Stretch]], chances: Mapping[str, list[_Chance]], gaps_s: Mapping[str, float], step_count: int
) -> bool:
    """One round. Returns whether anything changed."""
    changed = False
    for name, own in chances.items():
        rivals: dict[int, Floats] = defaultdict(lambda: np.zeros(step_count))
        for stretch in (stretch for other, plan in plans.items() if other != name for stretch in plan):
            best = rivals[stretch.chance.norad_id][stretch.steps]
            np.maximum(best, stretch.of(stretch.chance.up), out=best)
        worths = [
            each.down + np.maximum(each.up - rivals[each.norad_id][each.first_step :][: len(each.up)], 0)
            for each in own
        ]
        answer = _choose(own, worths, gaps_s[name])
        changed, plans[name] = changed or answer != plans[name], answer
    return changed


def _clashes(periods: Sequence[tuple[float, float, int]]) -> Iterator[list[int]]:
    """The largest groups that all overlap, of periods that each carry a number."""
    events = sorted(
        [(start_s, True, key) for start_s, _, key in periods]
        + [(end_s - 1e-3, False, key) for _, end_s, key in periods]
    )
    open_now: set[int] = set()
    grown = False
    for _, begins, key in events:
        if not begins and grown and len(open_now) > 1:
            yield sorted(open_now)
        (open_now.add if begins else open_now.discard)(key)
        grown = begins


def _solve(
    columns: Sequence[_Column], start: set[_Column], gaps_s: Mapping[str, float], time_limit_s: float
) -> tuple[list[_Column], float]:
    import highspy

    if not columns:
        return [], 0.0
    uses: dict[str | int, list[tuple[float, float, int]]] = defaultdict(list)
    for index, (contact, turns) in enumerate(columns):
        chance = contact.chance
        uses[chance.station].append((contact.period[0], contact.period[1] + gaps_s[chance.station], index))
        uses[chance.norad_id] += [(turn.period[0], turn.period[1] + _HANDOVER_S, index) for turn in turns]
    rows = [group for periods in uses.values() for group in _clashes(periods)]
    count, worths = len(columns), np.array([column.worth for column in columns])

    solver = highspy.Highs()
    # Presolve can take far longer than the limit, and finds nothing to remove here.
    options = {
        "output_flag": False,
        "time_limit": time_limit_s,
        "mip_rel_gap": 1e-3,
        "presolve": "off",
        "mip_lp_solver": "ipm",
    }
    for option, value in options.items():
        solver.setOptionValue(option, value)
    everything = np.arange(count, dtype=np.int32)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, everything, -worths / 1e6)
    solver.changeColsIntegrality(count, everything, np.ones(count, np.uint8))
    members = np.array([index for row in rows for index in row], np.int32)
    begins = running_total(np.array([len(row) for row in rows], float))[:-1].astype(np.int32)
    solver.addRows(
        len(rows), np.zeros(len(rows)), np.ones(len(rows)), len(members), begins, members, np.ones(len(members))
    )
    solver.setSolution(count, everything, np.array([column in start for column in columns], float))
    solver.run()
    solution = solver.getSolution()
    taken = [column for column, share in zip(columns, solution.col_value, strict=False) if share > 0.5]
    feasible = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return taken if feasible else [], min(-solver.getInfo().mip_dual_bound * 1e6, float(worths.sum()))

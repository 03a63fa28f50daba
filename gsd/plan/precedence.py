"""Sort the passes by who decides on them: the operator, the network, or the planner."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gsd.config.model import Config
from gsd.plan.changeover import changeover_s
from gsd.plan.contact import Contact, Wishes
from gsd.plan.periods import HOUR_S, Period, quiet_periods, widened, without
from gsd.plan.rated_passes import RatedPass
from gsd.plan.uploads import Stretch

SHORTEST_S = 5.0


@dataclass(frozen=True)
class Precedence:
    """The passes, sorted by who decides on them."""

    forced: list[Stretch]
    assigned: list[Stretch]
    free: list[Stretch]
    """For the planner to choose from."""
    reasons: dict[RatedPass, str]
    """Why nothing is left of a pass."""

    @classmethod
    def of(
        cls, config: Config, rated_passes: Sequence[RatedPass], start_s: float, end_s: float, wishes: Wishes
    ) -> "Precedence":
        precedence = cls([], [], [], {})
        gap_s, running, assignment = changeover_s(config), wishes.running, wishes.assignment

        def cut(parts: list[Stretch], holes: Sequence[Period], reason: str) -> list[Stretch]:
            left = [(whose, part) for whose, period in parts for part in without(period, holes)]
            left = [
                (whose, part) for whose, part in left if part[1] - part[0] >= min(SHORTEST_S, whose.pass_.duration_s)
            ]
            if parts and not left:
                precedence.reasons[parts[0][0]] = reason
            return left

        def unclaimed(rated: RatedPass) -> list[Stretch]:
            parts = [(rated, (max(rated.period[0], start_s), min(rated.period[1], end_s)))]
            parts = cut(parts, _marked(rated, wishes.skipped), "skipped by the operator")
            if running is None:
                return parts
            # The same pass may go on with no slew, as one that lasts for hours does.
            slew_s = 0.0 if rated.norad_id == running.norad_id else gap_s
            return cut(
                parts, [(-math.inf, running.end_s + slew_s)], f"the station is busy with {running.satellite.label}"
            )

        open_parts = {rated: unclaimed(rated) for rated in rated_passes}
        taken: list[Period] = []
        for rated, parts in open_parts.items():
            for period in _marked(rated, wishes.forced):
                inside = cut(
                    parts, [(-math.inf, period[0]), (period[1], math.inf), *taken], "it overlaps a forced pass"
                )
                precedence.forced.extend(inside)
                taken += widened((part for _, part in inside), gap_s)
        quiet = quiet_periods(config.schedule, start_s, end_s)
        for rated, parts in open_parts.items():
            parts = cut(cut(parts, taken, "it overlaps a forced pass"), quiet, "quiet hours")
            if assignment is not None:
                for slot in assignment.contacts:
                    if slot.norad_id == rated.norad_id:
                        precedence.assigned.extend(cut(parts, [(-math.inf, slot.start_s), (slot.end_s, math.inf)], ""))
                span = (assignment.start_s - gap_s, assignment.end_s + gap_s)
                parts = cut(parts, [span], "the network's plan leaves it out")
            precedence.free.extend(parts)
        return precedence


def _marked(rated: RatedPass, marks: Sequence[tuple[int, float]]) -> list[Period]:
    """The whole pass if one of these moments is in it; of a long pass, the hours that they are in."""
    aos_s, los_s = rated.period
    # A minute's grace, since new elements move a pass.
    moments_s = [
        time_s for norad_id, time_s in marks if norad_id == rated.norad_id and aos_s - 60 <= time_s <= los_s + 60
    ]
    if not rated.is_long:
        return [rated.period] if moments_s else []
    return [(hour * HOUR_S, (hour + 1) * HOUR_S) for hour in sorted({time_s // HOUR_S for time_s in moments_s})]


def left_in_hand(running: Contact | None, rated_passes: Sequence[RatedPass], now_s: float) -> list[Stretch]:
    """What is left of the running contact."""
    if running is None:
        return []
    own = (each for each in rated_passes if each.norad_id == running.norad_id)
    parts = ((each, (max(now_s, running.start_s, each.period[0]), min(running.end_s, each.period[1]))) for each in own)
    return [(rated, period) for rated, period in parts if period[0] < period[1]]


def in_order(stretches: list[Stretch]) -> list[Stretch]:
    return sorted(stretches, key=lambda stretch: stretch[1])

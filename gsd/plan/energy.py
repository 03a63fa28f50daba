"""Spend a day's energy on the best minutes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gsd.config.model import Config
from gsd.config.planning import EnergyConfig
from gsd.orbit.earth import DAY_S
from gsd.plan.changeover import changeover_s
from gsd.plan.contact import Wishes
from gsd.plan.periods import HOUR_S
from gsd.plan.rates import can_send
from gsd.plan.selection import MIN_PART_S, Choice, Option, choose

# Below this many bytes a second, listening is not worth powering up for.
MIN_RATE_BYTES_S = 1.0
_SWITCH_OFF_S = 2.0
# Keyed time for requests, in every contact and for each of its seconds.
_REQUESTS_S = 3.0
_REQUESTS_SHARE = 0.02
_HIGHEST_PRICE = 1e9
_HALVINGS = 14


def power_lead_s(config: Config) -> float:
    """How long before a contact the equipment is powered up."""
    return (config.energy.warm_up_s if config.energy else 0.0) + (changeover_s(config) if config.rotor else 0.0)


def power_tail_s(config: Config) -> float:
    """How long after a contact it stays powered: a rotor has to park."""
    return _SWITCH_OFF_S + (changeover_s(config) if config.rotor else 0.0)


@dataclass(frozen=True)
class Tariff:
    """What things cost, in joules."""

    powered_w: float
    keyed_w: float
    """On top of `powered_w`."""
    switching_s: float
    sends: bool

    @classmethod
    def of(cls, config: Config, energy: EnergyConfig) -> "Tariff":
        return cls(
            energy.voltage_v * energy.receive_a,
            energy.voltage_v * (energy.transmit_a - energy.receive_a),
            power_lead_s(config) + power_tail_s(config),
            any(can_send(config, satellite) for satellite in config.satellite),
        )

    def requests_s(self, duration_s: float) -> float:
        return _REQUESTS_S + _REQUESTS_SHARE * duration_s if self.sends else 0.0

    def contact_j(self, duration_s: float) -> float:
        return self.powered_w * (self.switching_s + duration_s) + self.keyed_w * self.requests_s(duration_s)

    def keyed_s(self, energy_j: float) -> float:
        return max(energy_j, 0.0) / self.keyed_w if self.keyed_w else math.inf


def day_budget_j(energy: EnergyConfig, tariff: Tariff, wishes: Wishes, now_s: float, day_s: float) -> float:
    """What is free in the UTC day that begins at `day_s`. The battery is taken to start each day as it is now."""
    left_wh = energy.daily_budget_wh - (wishes.used_today_wh if day_s <= now_s else 0.0)
    if wishes.battery_wh is not None:
        left_wh = min(left_wh, wishes.battery_wh - energy.reserve_wh)
    left_j = left_wh * HOUR_S
    running = wishes.running
    if running is not None and running.end_s > now_s and day_s <= running.start_s < day_s + DAY_S:
        to_come_s = running.end_s - max(now_s, running.start_s)
        powered_s = min(running.end_s - now_s, to_come_s) + tariff.switching_s
        left_j -= tariff.powered_w * powered_s + tariff.keyed_w * min(running.transmit_s, to_come_s)
    return max(left_j, 0.0)


def spent_j(options: Sequence[Option], choices: Sequence[Choice], tariff: Tariff) -> float:
    return sum(tariff.contact_j(_duration_s(options, choice)) for choice in choices)


def choose_within(
    options: Sequence[Option], gap_s: float, tariff: Tariff, budget_j: float, floor: float
) -> list[Choice]:
    """The best stretches that the budget pays for; none of their seconds is worth less than `floor` on average.

    A price on energy turns this into the plain choice. The price at which that just fits is found by halving; the
    choice at the price below is then trimmed to fit, since whole passes come and go at one price.
    """
    overhead_s = tariff.contact_j(0) / (tariff.contact_j(1) - tariff.contact_j(0))

    def at(price_per_s: float) -> list[Choice]:
        return choose(options, gap_s, price_per_s=price_per_s, fee=price_per_s * overhead_s)

    too_much = at(floor)
    if spent_j(options, too_much, tariff) <= budget_j:
        return too_much
    low, high = floor, _HIGHEST_PRICE
    fitting: list[Choice] = []
    for _ in range(_HALVINGS):
        price = math.sqrt(low * high)
        choices = at(price)
        if spent_j(options, choices, tariff) <= budget_j:
            high, fitting = price, choices
        else:
            low, too_much = price, choices
    # Dropping a contact also saves its switching, which can be better than shortening all of them.
    rivals = [too_much, *([other for other in too_much if other != choice] for choice in set(too_much) - set(fitting))]
    trimmed = (_trim(options, rival, tariff, budget_j) for rival in rivals)
    return max([fitting, *trimmed], key=lambda choices: (sum(_worth(options, choice) for choice in choices), choices))


def _trim(options: Sequence[Option], choices: list[Choice], tariff: Tariff, budget_j: float) -> list[Choice]:
    """Give up the ends that are worth least for their energy until the rest fits."""

    def cheapest_loss(choice: Choice) -> tuple[float, float, Choice | None]:
        shorter = (choice._replace(first=choice.first + 1), choice._replace(last=choice.last - 1))
        cost_j, worth = tariff.contact_j(_duration_s(options, choice)), _worth(options, choice)
        losses: list[tuple[float, float, Choice | None]] = [(worth / cost_j, cost_j, None)]
        for rest in shorter:
            duration_s = _duration_s(options, rest)
            if duration_s >= MIN_PART_S and (saved_j := cost_j - tariff.contact_j(duration_s)) > 0:
                losses.append(((worth - _worth(options, rest)) / saved_j, saved_j, rest))
        # Only what cannot be shortened is dropped whole.
        return min(losses[1:] or losses, key=lambda loss: loss[0])

    over_j = spent_j(options, choices, tariff) - budget_j
    losses = {choice: cheapest_loss(choice) for choice in choices}
    while over_j > 0 and losses:
        _, saved_j, rest = losses.pop(min(losses, key=lambda choice: losses[choice][0]))
        over_j -= saved_j
        if rest is not None:
            losses[rest] = cheapest_loss(rest)
    return sorted(losses, key=lambda choice: options[choice.option].time_s[choice.first])


def _duration_s(options: Sequence[Option], choice: Choice) -> float:
    time_s = options[choice.option].time_s
    return float(time_s[choice.last] - time_s[choice.first])


def _worth(options: Sequence[Option], choice: Choice) -> float:
    worth = options[choice.option].worth
    return float(worth[choice.last] - worth[choice.first])

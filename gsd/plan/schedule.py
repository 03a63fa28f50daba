"""Choose the contacts: first what is fixed by the operator or the network, then the most worth from the rest."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gsd.config.model import Config
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S, Floats
from gsd.plan.assignment import Offer
from gsd.plan.changeover import changeover_s
from gsd.plan.contact import Contact, LeftOut, PendingUpload, Schedule, Wishes
from gsd.plan.energy import MIN_RATE_BYTES_S, Tariff, choose_within, day_budget_j
from gsd.plan.entries import Entry
from gsd.plan.fair import LOWEST_DEG, share_out, why_never
from gsd.plan.offers import offer_of, sending_shares
from gsd.plan.periods import HOUR_S, Period, without
from gsd.plan.precedence import SHORTEST_S, Precedence, in_order, left_in_hand
from gsd.plan.rated_passes import RatedPass, rate_entry, rate_passes
from gsd.plan.rates import can_send
from gsd.plan.selection import Choice, Option, choose
from gsd.plan.uploads import Stretch, bonuses, load

__all__ = ["Contact", "PendingUpload", "Schedule", "Wishes", "all_offers", "plan_schedule"]

# Frames sent again, and requests, on top of a file's own time on the air.
_KEYED_SPARE = 1.3
_LEAST_CLAIM = 1e-3


def plan_schedule(
    config: Config, catalog: Catalog, start_s: float, end_s: float, wishes: Wishes | None = None
) -> Schedule:
    wishes = wishes or Wishes()
    rated_passes, problems = rate_passes(config, catalog, start_s, end_s, wishes)
    precedence = Precedence.of(config, rated_passes, start_s, end_s, wishes)
    urgent: set[int] = set()
    while True:
        stretches, keyed_s = _choose(
            config, precedence, wishes, bonuses(wishes.uploads, precedence.free, urgent), start_s
        )
        sending = [(rated, _sending_part(wishes, rated, period)) for rated, period in stretches]
        loading = load(wishes.uploads, sending, end_s)
        if loading.late <= urgent:
            break
        urgent |= loading.late

    contacts: list[Contact] = []
    firsts = []
    for stretch in stretches:
        firsts.append(len(contacts))
        contacts += _contacts(config, stretch, stretch in precedence.forced, keyed_s.get(stretch, math.inf))
    running = wishes.running
    if running is not None and running.end_s > start_s:
        firsts = [first + (contacts[first].start_s >= running.start_s) for first in firsts]
        contacts = sorted([running, *contacts], key=lambda contact: contact.start_s)
    carriers = {upload: contacts[firsts[index]] for upload, index in loading.carriers.items()}
    if running is not None and running.may_transmit:
        carriers |= dict.fromkeys(
            load(wishes.uploads, left_in_hand(running, rated_passes, start_s), 0).carriers, running
        )
    return Schedule(
        contacts=tuple(contacts),
        left_out=tuple(_left_out(config, rated_passes, precedence, contacts, wishes)),
        problems=problems,
        carriers=carriers,
        late=frozenset(each for each in loading.late if running is None or carriers.get(each) is not running),
        offers=_offers(config, rated_passes, (start_s, end_s), wishes) if config.network.enabled else (),
    )


def all_offers(config: Config, catalog: Catalog, start_s: float, end_s: float) -> tuple[tuple[Offer, ...], list[str]]:
    """What a station with files to send would announce, and what is wrong with any satellite."""
    rated_passes, problems = rate_passes(config, catalog, start_s, end_s)
    endless = Wishes(uploads=(PendingUpload(0, 10**12),))
    return _offers(config, rated_passes, (start_s, end_s), endless), problems


def _offers(config: Config, rated_passes: Sequence[RatedPass], window: Period, wishes: Wishes) -> tuple[Offer, ...]:
    """The contact in hand and forced ones are offered too, since they need turns.

    A station with an energy budget offers only what that pays for, so that any part of it can be assigned.
    """
    now_s, wishes = window[0], replace(wishes, assignment=None)
    precedence = Precedence.of(config, rated_passes, *window, wishes)
    stretches, shares = precedence.forced + precedence.free, {}
    if config.energy:
        stretches, keyed_s = _choose(config, precedence, wishes, {}, now_s)
        shares = sending_shares(keyed_s)
    return tuple(
        offer_of(
            config, (rated, (start_s, min(end_s, now_s + DAY_S))), wishes, shares.get((rated, (start_s, end_s)), 1)
        )
        for rated, (start_s, end_s) in in_order([*left_in_hand(wishes.running, rated_passes, now_s), *stretches])
        if start_s < now_s + DAY_S
    )


def contact_now(config: Config, entry: Entry, now_s: float) -> Contact | None:
    """The rest of the pass that is under way, if there is one, as a forced contact."""
    for rated in rate_entry(config, entry, now_s, now_s + 2 * HOUR_S):
        if rated.period[0] <= now_s < rated.period[1] - SHORTEST_S:
            return next(_contacts(config, (rated, (now_s, rated.period[1])), True, math.inf))
    return None


def _choose(
    config: Config, precedence: Precedence, wishes: Wishes, bonus: Mapping[RatedPass, Floats], now_s: float
) -> tuple[list[Stretch], dict[Stretch, float]]:
    """The stretches in time order, and where energy is counted, for how long each may key the transmitter."""
    gap_s, fixed = changeover_s(config), precedence.forced + precedence.assigned
    free, is_fair = precedence.free, config.schedule.objective == "fair"
    claims: dict[RatedPass, float] = {}
    if is_fair:
        won = share_out(free, gap_s, bonus)
        free, claims = list(won), {rated: claim for (rated, _), claim in won.items()}

    def options_of(parts: Sequence[Stretch]) -> list[Option]:
        if is_fair:
            # Energy goes to the strongest claims, and within a pass to its top.
            rates = (claims[whose] * whose.heard * (whose.elevation_deg - LOWEST_DEG).clip(0) for whose, _ in parts)
            return [Option(*whose.total(rate, period)) for (whose, period), rate in zip(parts, rates, strict=True)]
        return [Option(*whose.total(whose.worth_rate + bonus.get(whose, 0), period)) for whose, period in parts]

    def stretches_of(parts: Sequence[Stretch], options: Sequence[Option], choices: Sequence[Choice]) -> list[Stretch]:
        return [
            (parts[index][0], (options[index].time_s.item(first), options[index].time_s.item(last)))
            for index, first, last in choices
        ]

    if config.energy is None and is_fair:
        return in_order(fixed + free), {}
    if config.energy is None:
        options = options_of(precedence.free)
        return in_order(fixed + stretches_of(precedence.free, options, choose(options, gap_s))), {}

    tariff, uploads = Tariff.of(config, config.energy), list(wishes.uploads)
    keyed_s: dict[Stretch, float] = {}
    # A contact is paid for by one day, with its switching on and off.
    clear_s = max(gap_s / 2, tariff.switching_s)
    for day in sorted(
        {
            time_s // DAY_S
            for _, period in fixed + precedence.free
            for time_s in np.arange(period[0], period[1] + HOUR_S, HOUR_S)
        }
    ):
        day_s = day * DAY_S
        outside = [(-math.inf, day_s + clear_s), (day_s + DAY_S - clear_s, math.inf)]
        parts = [(whose, part) for whose, period in free for part in without(period, outside)]
        today = [stretch for stretch in fixed if stretch[1][0] // DAY_S == day]
        budget_j = day_budget_j(config.energy, tariff, wishes, now_s, day_s)
        budget_j -= sum(tariff.contact_j(end_s - start_s) for _, (start_s, end_s) in today)
        options = options_of(parts)
        sending_s = sum(load(uploads, in_order(today + parts), 0).busy_s.values()) * _KEYED_SPARE
        sending_j = min(tariff.keyed_w * sending_s, config.energy.upload_share * max(budget_j, 0))
        choices = choose_within(
            options,
            gap_s,
            tariff,
            budget_j - sending_j,
            (_LEAST_CLAIM if is_fair else MIN_RATE_BYTES_S) * min((whose.weight for whose, _ in parts), default=1),
        )
        chosen = stretches_of(parts, options, choices)
        spare_s = tariff.keyed_s(budget_j - sum(tariff.contact_j(end_s - start_s) for _, (start_s, end_s) in chosen))
        # Each may use all that is spare: the plan is made again after every contact, from what really was used.
        keyed_s |= {stretch: tariff.requests_s(stretch[1][1] - stretch[1][0]) + spare_s for stretch in today + chosen}
        if spare_s >= sending_s:
            uploads = load(uploads, in_order(today + chosen), 0).left
    return in_order(list(keyed_s)), keyed_s


def _sending_part(wishes: Wishes, rated: RatedPass, period: Period) -> Period:
    """The longest part in which it is this station's turn."""
    turns = wishes.assignment.sending_periods(rated.norad_id) if wishes.assignment else [period]
    parts = [(max(first_s, period[0]), min(last_s, period[1])) for first_s, last_s in turns]
    return max(parts, key=lambda part: part[1] - part[0])


def _contacts(config: Config, stretch: Stretch, forced: bool, keyed_s: float) -> Iterator[Contact]:
    """A long pass is worked by the hour, which bounds its tables and lets new elements in."""
    rated, (start_s, end_s) = stretch
    hours_s = np.arange(start_s // HOUR_S + 1, end_s / HOUR_S) * HOUR_S if rated.is_long else np.empty(0)
    hours_s = hours_s[(hours_s > start_s + SHORTEST_S) & (hours_s < end_s - SHORTEST_S)]
    for period in pairwise([start_s, *hours_s.tolist(), end_s]):
        yield Contact(
            rated.satellite,
            rated.pass_,
            *period,
            capacity_bytes=round(rated.total(rated.downlink_rate_bytes_s, period)[1][-1]),
            best_margin_db=float(rated.margin_db[rated.steps(period)].max()),
            may_transmit=can_send(config, rated.satellite),
            forced=forced,
            transmit_s=keyed_s * (period[1] - period[0]) / (end_s - start_s),
        )


def _left_out(
    config: Config,
    rated_passes: Sequence[RatedPass],
    precedence: Precedence,
    contacts: Sequence[Contact],
    wishes: Wishes,
) -> Iterator[LeftOut]:
    gap_s, ends_s = changeover_s(config), [contact.end_s for contact in contacts]
    for rated in rated_passes:
        aos_s, los_s = rated.period
        near = contacts[bisect_left(ends_s, aos_s - gap_s) : bisect_left(ends_s, los_s + gap_s) + 1]
        near = [contact for contact in near if contact.start_s < los_s + gap_s]
        worked = [*near, wishes.running] if wishes.running and wishes.running.end_s > aos_s else near
        reason = precedence.reasons.get(rated)
        if any(each.norad_id == rated.norad_id and each.start_s < los_s and each.end_s > aos_s for each in worked):
            continue
        is_fair = config.schedule.objective == "fair"
        reason = reason or (why_never(rated) if is_fair else None)
        if is_fair and not rated.is_long:
            # What is in view for hours only fills the gaps.
            near = [each for each in near if each.pass_.duration_s <= HOUR_S] or near
        if not reason and near:
            reason = f"{' and '.join(dict.fromkeys(each.satellite.label for each in near))} at that time is worth more"
        elif not reason and config.energy:
            weak = rated.downlink_rate_bytes_s.mean() < MIN_RATE_BYTES_S and not is_fair
            weak = weak and config.hears_frames_of(rated.satellite)
            reason = "it would carry too little to power up for" if weak else "the day's energy goes to better minutes"
        yield LeftOut(rated.satellite, rated.pass_, reason or "too little of it is left")

"""What a station tells a network that it could work."""

from collections.abc import Iterator, Sequence

import numpy as np

from gsd.config.model import Config
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S
from gsd.plan.assignment import Offer
from gsd.plan.contact import Wishes
from gsd.plan.precedence import Precedence, in_order, left_in_hand
from gsd.plan.rated_passes import RatedPass, rate_passes
from gsd.plan.rates import can_send
from gsd.plan.uploads import Stretch


def all_offers(config: Config, catalog: Catalog, start_s: float, end_s: float) -> tuple[tuple[Offer, ...], list[str]]:
    """What a station with files to send would announce, and what is wrong with any satellite."""
    rated_passes, problems = rate_passes(config, catalog, start_s, end_s)
    offered = Precedence.of(config, rated_passes, start_s, end_s, Wishes()).offered
    return tuple(_offer(config, stretch, has_files=True) for stretch in offered), problems


def offers_of(
    config: Config, rated_passes: Sequence[RatedPass], precedence: Precedence, wishes: Wishes, now_s: float
) -> Iterator[Offer]:
    """The contact in hand and forced ones are offered too, since they need turns."""
    in_hand = left_in_hand(wishes.running, rated_passes, now_s)
    for rated, (start_s, end_s) in in_order([*in_hand, *precedence.forced, *precedence.offered]):
        if start_s < now_s + DAY_S:
            has_files = any(each.norad_id in (None, rated.norad_id) for each in wishes.uploads)
            yield _offer(config, (rated, (start_s, min(end_s, now_s + DAY_S))), has_files)


def _offer(config: Config, stretch: Stretch, has_files: bool) -> Offer:
    rated, period = stretch
    down, up = (
        np.diff(rated.total(rate, period)[1]).astype(int)
        for rate in (rated.downlink_rate_bytes_s, rated.uplink_rate_bytes_s)
    )
    return Offer(
        norad_id=rated.norad_id,
        start_s=period[0],
        end_s=period[1],
        downlink_bytes=tuple(down.tolist()),
        uplink_bytes=tuple(up.tolist()) if can_send(config, rated.satellite) else (),
        weight=rated.weight,
        has_files=has_files,
    )

"""What a station tells a network that it could work."""

from collections.abc import Iterator, Sequence

import numpy as np

from gsd.config.model import Config
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S
from gsd.plan.assignment import Offer
from gsd.plan.contact import Wishes
from gsd.plan.precedence import Field, in_order, left_in_hand
from gsd.plan.rated_passes import Prospect, find_prospects
from gsd.plan.rates import can_send
from gsd.plan.uploads import Stretch


def all_offers(config: Config, catalog: Catalog, start_s: float, end_s: float) -> tuple[tuple[Offer, ...], list[str]]:
    """What a station with files to send would announce, and what is wrong with any satellite."""
    prospects, problems = find_prospects(config, catalog, start_s, end_s)
    offered = Field.of(config, prospects, start_s, end_s, Wishes()).offered
    return tuple(_offer(config, stretch, has_files=True) for stretch in offered), problems


def offers_of(
    config: Config, prospects: Sequence[Prospect], field: Field, wishes: Wishes, now_s: float
) -> Iterator[Offer]:
    """The contact in hand and forced ones are offered too, since they need turns."""
    in_hand = left_in_hand(wishes.running, prospects, now_s)
    for prospect, (start_s, end_s) in in_order([*in_hand, *field.forced, *field.offered]):
        if start_s < now_s + DAY_S:
            has_files = any(each.norad_id in (None, prospect.norad_id) for each in wishes.uploads)
            yield _offer(config, (prospect, (start_s, min(end_s, now_s + DAY_S))), has_files)


def _offer(config: Config, stretch: Stretch, has_files: bool) -> Offer:
    prospect, period = stretch
    down, up = (
        np.diff(prospect.total(rate, period)[1]).astype(int)
        for rate in (prospect.downlink_rate_bytes_s, prospect.uplink_rate_bytes_s)
    )
    return Offer(
        norad_id=prospect.norad_id,
        start_s=period[0],
        end_s=period[1],
        downlink_bytes=tuple(down.tolist()),
        uplink_bytes=tuple(up.tolist()) if can_send(config, prospect.satellite) else (),
        weight=prospect.weight,
        has_files=has_files,
    )

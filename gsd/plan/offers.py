"""What a station tells a network that it could work."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from gsd.config.model import Config
from gsd.orbit.earth import DAY_S
from gsd.plan.assignment import Offer
from gsd.plan.contact import Wishes
from gsd.plan.rates import can_send
from gsd.plan.uploads import Stretch


def sending_shares(keyed_s: Mapping[Stretch, float]) -> dict[Stretch, float]:
    """Of each stretch's uplink. Each of a day's may use all that day's spare energy, but only one of them can."""
    days_s = Counter[float]()
    for _, (start_s, end_s) in keyed_s:
        days_s[start_s // DAY_S] += round(end_s - start_s)
    return {stretch: min(most_s / max(days_s[stretch[1][0] // DAY_S], 1), 1) for stretch, most_s in keyed_s.items()}


def offer_of(config: Config, stretch: Stretch, wishes: Wishes, sending_share: float) -> Offer:
    rated, period = stretch
    down, up = (
        np.diff(rated.total(rate, period)[1]).astype(int)
        for rate in (rated.downlink_rate_bytes_s, rated.uplink_rate_bytes_s * sending_share)
    )
    return Offer(
        norad_id=rated.norad_id,
        start_s=period[0],
        end_s=period[1],
        downlink_bytes=tuple(down.tolist()),
        uplink_bytes=tuple(up.tolist()) if can_send(config, rated.satellite) else (),
        weight=rated.weight,
        has_files=any(each.norad_id in (None, rated.norad_id) for each in wishes.uploads),
    )

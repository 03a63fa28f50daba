"""Which contacts carry the queued files, and what those files add to the worth of a pass."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gsd.orbit.earth import Floats
from gsd.plan.contact import PendingUpload
from gsd.plan.periods import Period
from gsd.plan.rated_passes import RatedPass

# To hear that the BBS is open, log in and be acknowledged, as bytes not carried.
_OVERHEAD_BYTES = 4000
# A file that would otherwise miss its deadline outweighs any download.
_URGENT = 1000.0

Stretch = tuple[RatedPass, Period]


@dataclass
class Loading:
    carriers: dict[int, int] = field(default_factory=dict)
    """By upload, the index of the first stretch that carries some of it."""
    late: set[int] = field(default_factory=set)
    busy_s: dict[int, float] = field(default_factory=dict)
    """By stretch, the seconds of sending."""
    left: list[PendingUpload] = field(default_factory=list)
    """What does not get through."""


def in_turn(uploads: Iterable[PendingUpload]) -> list[PendingUpload]:
    """The order in which the station sends them."""
    return sorted(uploads, key=lambda each: (-each.priority, each.deadline_s or math.inf, each.id))


def _claims(
    upload: PendingUpload, stretches: Sequence[Stretch], free_s: dict[int, float], size_bytes: float
) -> Iterator[tuple[int, Period, float]]:
    """The earliest free sending time for a file: each stretch's index, the part of it, and the bytes still left."""
    for index, (rated, (start_s, end_s)) in enumerate(stretches):
        start_s = max(start_s, free_s.get(index, start_s), upload.not_before_s or start_s)
        end_s = min(end_s, upload.deadline_s or end_s)
        carries = rated.satellite.carries(upload.protocol) if upload.protocol else rated.satellite.takes_uploads
        if start_s >= end_s or not carries or upload.norad_id not in (None, rated.norad_id):
            continue
        time_s, total_bytes = rated.total(rated.uplink_rate_bytes_s, (start_s, end_s))
        if total_bytes[-1] > _OVERHEAD_BYTES:
            free_s[index] = float(np.interp(size_bytes + _OVERHEAD_BYTES, total_bytes, time_s))
            size_bytes -= total_bytes[-1] - _OVERHEAD_BYTES
            yield index, (float(time_s[total_bytes.searchsorted(1.0) - 1]), free_s[index]), size_bytes
            if size_bytes <= 0:
                return


def load(uploads: Iterable[PendingUpload], stretches: Sequence[Stretch], horizon_s: float) -> Loading:
    """Lay the files into stretches that are in time order. Deadlines after `horizon_s` are not judged."""
    loading = Loading()
    free_s: dict[int, float] = {}
    for upload in in_turn(uploads):
        left_bytes = float(upload.size_bytes + 1)
        for index, (start_s, end_s), left_bytes in _claims(upload, stretches, free_s, upload.size_bytes):  # noqa: B007
            loading.carriers.setdefault(upload.id, index)
            loading.busy_s[index] = loading.busy_s.get(index, 0.0) + end_s - start_s
        if left_bytes > 0:
            loading.left.append(upload)
            if upload.deadline_s is not None and upload.deadline_s <= horizon_s:
                loading.late.add(upload.id)
    return loading


def bonuses(
    uploads: Iterable[PendingUpload], stretches: Sequence[Stretch], urgent: set[int]
) -> dict[RatedPass, Floats]:
    """Worth to add to each step of the earliest passes that could carry the files."""
    added: dict[RatedPass, Floats] = {}
    free_s: dict[int, float] = {}
    for upload in in_turn(uploads):
        # Room to spare, since the start of a pass is its least certain part.
        for index, period, _ in _claims(upload, stretches, free_s, 1.5 * upload.size_bytes + 30_000):
            rated = stretches[index][0]
            steps = rated.steps(period)
            weight = _URGENT if upload.id in urgent else 1 + upload.priority / 64
            bonus = added.setdefault(rated, np.zeros_like(rated.worth_rate))
            bonus[steps] = np.maximum(bonus[steps], weight * rated.uplink_rate_bytes_s[steps])
    return added

"""The frame length that carries most at a predicted margin, corrected by the loss seen (Stellenbosch, section VI).

Two things may be wrong with a prediction: the margin is off by some dB, and then short frames help; or frames are
lost whatever their length, as to collisions, and then they do not. Each pair of the two has a weight, which every
frame's fate updates by Bayes's rule.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from gsd.link.modem import bit_error_rate
from gsd.orbit.earth import Floats

FLAG_AND_FCS_BYTES = 3
_OFFSETS_DB = np.arange(-10, 20.1, 0.25)[:, None]
_FLAT_LOSSES = np.array([0.002, 0.03, 0.1, 0.2, 0.4])[None, :]
# Most budgets are right within a dB or two, and some are far out.
_PRIOR = (
    np.log(np.exp(-((_OFFSETS_DB / 1.0) ** 2) / 2) + 0.1 * np.exp(-((_OFFSETS_DB / 5) ** 2) / 2)) - 4 * _FLAT_LOSSES
)
_SHORTEST_BYTES = 16
_STEP_DB = 0.25
_LEARN_EVERY_FRAMES = 12
# Old evidence fades, since the error changes with the satellite's attitude and the skyline.
_REMEMBERED_FRAMES = 300


class FrameLength:
    """For one direction of one link. Lengths are on the air, with flag and FCS."""

    def __init__(self) -> None:
        self._evidence = np.zeros_like(_PRIOR)
        self._fates = Counter[tuple[float, int, bool]]()
        self._best: dict[tuple[float, int, int, int], int] = {}

    def note(self, margin_db: float, frame_bytes: int, lost: bool, frames: int = 1) -> None:
        self._fates[_rounded(margin_db), frame_bytes, lost] += frames
        if self._fates.total() >= _LEARN_EVERY_FRAMES:
            self._learn()

    def best_bytes(self, margin_db: float, longest_bytes: int, overhead_bytes: int, resent_per_loss: int = 1) -> int:
        """Of file data, up to `longest_bytes`. `overhead_bytes` is the rest of a frame."""
        key = _rounded(margin_db), longest_bytes, overhead_bytes, resent_per_loss
        if key not in self._best:
            lengths = np.linspace(min(_SHORTEST_BYTES, longest_bytes), longest_bytes, 16).round()
            weights = _PRIOR + self._evidence
            arrives = _arrives(key[0], lengths[:, None, None] + overhead_bytes)
            useful = arrives / (1 + (resent_per_loss - 1) * (1 - arrives))
            carried = (useful * np.exp(weights - weights.max())).sum(axis=(1, 2)) * lengths
            self._best[key] = int(lengths[np.argmax(carried / (lengths + overhead_bytes))])
        return self._best[key]

    def _learn(self) -> None:
        for (margin_db, frame_bytes, lost), frames in self._fates.items():
            arrives = _arrives(margin_db, np.asarray(frame_bytes))
            self._evidence *= (1 - 1 / _REMEMBERED_FRAMES) ** frames
            self._evidence += frames * np.log(np.maximum(1 - arrives if lost else arrives, 1e-4))
        self._fates.clear()
        self._best.clear()


@dataclass(frozen=True)
class FrameLengths:
    up: FrameLength = field(default_factory=FrameLength)
    down: FrameLength = field(default_factory=FrameLength)


def _arrives(margin_db: float, frame_bytes: Floats) -> Floats:
    clean = np.exp(8 * frame_bytes * np.log1p(-bit_error_rate(margin_db + _OFFSETS_DB)))
    return np.asarray((1 - _FLAT_LOSSES) * clean)


def _rounded(margin_db: float) -> float:
    return round(min(max(margin_db, -30), 30) / _STEP_DB) * _STEP_DB

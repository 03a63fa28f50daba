"""From margin to bit errors and lost frames (Neumeister 1990, chapters 2 and 4)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gsd.orbit.earth import Floats

# What is left of the required Eb/N0 after the implementation loss; it gives a bit error rate near 1e-4.
_EBN0_AT_NO_MARGIN_DB = 11.5
_BASEBAND_HZ = 7200.0
# Stands for "nothing is received" while the margin stays a number.
_OUT_OF_BAND_DB = 60.0

# NumPy has no erfc, and SciPy is too large for the daemon. The logarithm is smooth enough to interpolate to 0.1 %.
_MARGINS_DB = np.linspace(-60, 12, 1441)
_LOG_ERROR_RATES = np.log(
    [math.erfc(math.sqrt(10 ** ((_EBN0_AT_NO_MARGIN_DB + margin_db) / 10) / 2)) / 2 for margin_db in _MARGINS_DB]
)


def bit_error_rate(margin_db: ArrayLike) -> Floats:
    """Q(√(Eb/N0)), after the implementation loss."""
    return np.asarray(np.exp(np.interp(np.asarray(margin_db, float), _MARGINS_DB, _LOG_ERROR_RATES)))


def frame_loss(margin_db: ArrayLike, frame_bytes: int) -> Floats:
    """The share of frames with at least one wrong bit."""
    return np.asarray(-np.expm1(8 * frame_bytes * np.log1p(-bit_error_rate(margin_db))))


def mistuning_loss_db(error_hz: ArrayLike, bandwidth_hz: float = math.inf) -> Floats:
    """The rise in a discriminator's noise, 1 + 3·(fd/B)². A signal outside the receiver's passband is lost."""
    size_hz = np.abs(np.asarray(error_hz, float))
    loss_db = 10 * np.log10(1 + 3 * (size_hz / _BASEBAND_HZ) ** 2)
    return np.where(size_hz > bandwidth_hz / 2, _OUT_OF_BAND_DB, loss_db)

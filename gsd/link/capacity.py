"""From margin to file bytes a second."""

import numpy as np
from numpy.typing import ArrayLike

from gsd.link.modem import frame_loss
from gsd.orbit.earth import Floats

BLOCK_BYTES = 244
"""File data in one full frame of a broadcast."""
FRAME_BYTES = 274
"""That frame on the air: addresses, control, PID, broadcast header, CRC, FCS and one flag."""
# Random data gain one stuffed bit in 62.
_FRAME_BITS = FRAME_BYTES * 8 * 63 / 62
# Of the bit rate, on a clean link, with pauses for retuning.
_UPLOAD_SHARE = 0.86


def downlink_rate_bytes_s(margin_db: ArrayLike, bit_rate: ArrayLike = 9600, retunes_per_s: ArrayLike = 0.0) -> Floats:
    """File bytes a second that arrive from a broadcast that fills the channel. Each retune spoils one frame."""
    frames_per_s = np.maximum(np.divide(bit_rate, _FRAME_BITS) - np.asarray(retunes_per_s), 0)
    return np.asarray(BLOCK_BYTES * frames_per_s * (1 - frame_loss(margin_db, FRAME_BYTES)))


def uplink_rate_bytes_s(uplink_margin_db: ArrayLike, downlink_margin_db: ArrayLike, bit_rate: ArrayLike) -> Floats:
    """File bytes a second of an upload. A lost frame costs about three, and acknowledgements have to come back."""
    loss = frame_loss(uplink_margin_db, FRAME_BYTES)
    answered = 1 - frame_loss(downlink_margin_db, FRAME_BYTES) ** 4
    return np.asarray(np.multiply(bit_rate, _UPLOAD_SHARE / 8) * (1 - loss) / (1 + 2 * loss) * answered)

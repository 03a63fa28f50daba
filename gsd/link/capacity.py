"""From margin to file bytes a second."""

import numpy as np
from numpy.typing import ArrayLike

from gsd.link.modem import frame_loss
from gsd.link.sight import Floats

BLOCK_BYTES = 244
"""File data in one PACSAT broadcast frame."""
FRAME_BYTES = 274
"""That frame on the air: addresses, control, PID, broadcast header, CRC, FCS and one flag."""
# Random data gain one stuffed bit in 62.
_FRAME_BITS = FRAME_BYTES * 8 * 63 / 62


def downlink_rate_bytes_s(margin_db: ArrayLike, bit_rate: ArrayLike = 9600, retunes_per_s: ArrayLike = 0.0) -> Floats:
    """File bytes a second that arrive from a broadcast that fills the channel. Each retune spoils one frame."""
    frames_per_s = np.maximum(np.divide(bit_rate, _FRAME_BITS) - np.asarray(retunes_per_s), 0)
    return np.asarray(BLOCK_BYTES * frames_per_s * (1 - frame_loss(margin_db, FRAME_BYTES)))

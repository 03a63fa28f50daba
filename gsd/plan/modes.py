"""Which of a satellite's modes to use in each row of a pass, and with how much power."""

import numpy as np
from numpy.typing import NDArray

from gsd.config.model import Config
from gsd.orbit.earth import Floats

# For the command to wait its turn and cross the air.
COMMAND_S = 1.0
_POWER_STEP_DB = 3.0


def plan_modes(carried_bytes: Floats, may_change: NDArray[np.bool_], change_rows: int) -> NDArray[np.intp]:
    """The modes that carry the most, starting in the first. A change carries nothing for `change_rows`.

    Both arrays have a line for each mode: what a row would carry, and whether a command would get through.
    """
    count, rows = carried_bytes.shape
    carried, allowed = carried_bytes.T.tolist(), may_change.T.tolist()
    to_come = [[0.0] * count for _ in range(rows + change_rows)]
    change_to: list[list[int]] = []
    for row in reversed(range(rows)):
        after = to_come[row + change_rows]
        best = max(range(count), key=after.__getitem__)
        staying = [here + later for here, later in zip(carried[row], to_come[row + 1], strict=True)]
        changes = [allowed[row][mode] and after[best] > staying[mode] + 1 for mode in range(count)]
        to_come[row] = [after[best] if change else stay for change, stay in zip(changes, staying, strict=True)]
        change_to.append([best if change else mode for mode, change in enumerate(changes)])
    change_to.reverse()

    modes = np.zeros(rows, np.intp)
    row = mode = 0
    while row < rows:
        following = change_to[row][mode]
        length = 1 if following == mode else change_rows
        modes[row : row + length] = mode = following
        row += length
    return modes


def plan_power(config: Config, margin_db: Floats) -> Floats:
    """The least share of full power that keeps the margin, in steps of 3 dB, since each change stops the sending."""
    if config.radio.min_power_w is None:
        return np.ones_like(margin_db)
    worst_db = np.minimum(margin_db, np.append(margin_db[1:], margin_db[-1]))
    spare_db = np.floor((worst_db - config.uplink.keep_margin_db) / _POWER_STEP_DB) * _POWER_STEP_DB
    return np.asarray((10 ** (-spare_db / 10)).clip(min(config.radio.min_power_w / config.uplink.power_w, 1), 1))

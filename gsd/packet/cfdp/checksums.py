"""The file checksums, by their number in the SANA registry."""

import zlib
from collections.abc import Callable

import fastcrc
import numpy as np

NULL = 15


def _modular(file: bytes) -> int:
    return int(np.frombuffer(file + bytes(-len(file) % 4), ">u4").sum(dtype=np.uint64)) & 0xFFFFFFFF


CHECKSUMS: dict[int, Callable[[bytes], int]] = {0: _modular, 2: fastcrc.crc32.iscsi, 3: zlib.crc32, NULL: lambda _: 0}

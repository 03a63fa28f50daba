"""The habits of real PACSATs: FalconSAT-3's from its captures, and those of AMSAT's two servers from their source."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Variant:
    name: str
    queue_status_s: float
    bbs_status_s: float
    is_amsat: bool
    """AMSAT's two share their ancestry. They set no flag for a byte offset or the newest file, say nothing when a
    request ends, answer an empty span of time with its neighbour, and file an upload by its header's number."""
    block_bytes: int = 244
    max_info_bytes: int = 256
    """Longer I frames are dropped, and a longer request overruns a buffer."""
    max_file_bytes: int = 2**24
    complete_code: int = 12
    """The answer to continuing a file that is whole."""
    idle_s: float = 150.0
    """A connection with no data for this long is ended."""


FALCONSAT_3 = Variant("falconsat-3", queue_status_s=10, bbs_status_s=10, is_amsat=False)
PI_PACSAT = Variant(
    "pi_pacsat",
    queue_status_s=31,
    bbs_status_s=31,
    is_amsat=True,
    block_bytes=191,
    max_info_bytes=2048,
    max_file_bytes=153_600,
    complete_code=4,
    idle_s=30,
)
AMSAT_FLIGHT = replace(
    PI_PACSAT,
    name="amsat-flight",
    queue_status_s=30,
    bbs_status_s=40,
    max_info_bytes=207,
    max_file_bytes=512 * 1024,
    complete_code=12,
)
VARIANTS = {each.name: each for each in (FALCONSAT_3, PI_PACSAT, AMSAT_FLIGHT)}

"""How long a frame keeps the transmitter busy."""

import binascii

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
# Some modems share one flag between two frames, and some send both.
_FLAG_BITS = 16
# A sound card's or a TNC's clock may be this much slow.
_CLOCK_ERROR = 5e-4


def air_bits(frame: bytes) -> int:
    """HDLC bits for a frame, with its FCS, stuffed bits and flags."""
    # Bytes go out low bit first, and on mirrored bytes the FCS is the plain CCITT CRC.
    sent = frame.translate(_MIRRORED)
    bits = int.from_bytes(sent) << 16 | binascii.crc_hqx(sent, 0xFFFF) ^ 0xFFFF
    return (len(frame) + 2) * 8 + f"{bits:b}".count("11111") + _FLAG_BITS


def air_time_s(frame: bytes, bit_rate: int) -> float:
    """Errs on the long side."""
    return air_bits(frame) / bit_rate * (1 + _CLOCK_ERROR)

"""Frames on the air: how many bits they take, and AX.25's addresses and control field."""

from dataclasses import dataclass
from functools import lru_cache


def _crc_of(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ 0x8408 * (byte & 1)
    return byte


_CRC = [_crc_of(byte) for byte in range(256)]


@lru_cache(maxsize=4)
def air_bits(frame: bytes) -> int:
    """With the FCS, a zero stuffed after every five ones, and one flag."""
    crc = 0xFFFF
    for byte in frame:
        crc = crc >> 8 ^ _CRC[(crc ^ byte) & 0xFF]
    whole = frame + (crc ^ 0xFFFF).to_bytes(2, "little")
    return len(whole) * 8 + bin(int.from_bytes(whole, "little")).count("11111") + 8


@dataclass(frozen=True)
class Packet:
    to: str
    source: str
    control: int
    body: bytes = b""
    """The PID and the information."""
    command: bool = True
    via: tuple[str, ...] = ()
    repeated: int = 0
    """How many of `via` have repeated it."""

    def to_bytes(self) -> bytes:
        flags = [self.command, not self.command, *(hop < self.repeated for hop in range(len(self.via)))]
        calls = [self.to, self.source, *self.via]
        head = (_address(call, flags[at], at == len(calls) - 1) for at, call in enumerate(calls))
        return b"".join(head) + bytes([self.control]) + self.body


@lru_cache(maxsize=64)
def _address(call: str, high: bool, last: bool) -> bytes:
    base, _, ssid = call.partition("-")
    return bytes(2 * byte for byte in f"{base:<6}".encode()) + bytes([128 * high + 96 + 2 * int(ssid or 0) + last])


def read_packet(frame: bytes) -> Packet | None:
    end = next((at + 1 for at, byte in enumerate(frame) if byte & 1), 0)
    if end % 7 or not 14 <= end < len(frame):
        return None
    calls = []
    for at in range(0, end, 7):
        ssid = frame[at + 6] // 2 % 16
        calls.append("".join(chr(byte // 2) for byte in frame[at : at + 6]).strip() + (f"-{ssid}" if ssid else ""))
    repeated = sum(frame[at] >= 128 for at in range(20, end, 7))
    return Packet(calls[0], calls[1], frame[end], frame[end + 1 :], frame[6] >= 128, tuple(calls[2:]), repeated)

"""A count, by reason, of what a satellite or a device sent and the station could not use."""

from collections import Counter


class Drops:
    def __init__(self) -> None:
        self.counts = Counter[str]()

    def note(self, reason: str, count: int = 1) -> None:
        """`reason` is a fixed phrase that names what is counted, such as "broadcasts with a bad CRC"."""
        if count:
            self.counts[reason] += count

"""A satellite's own plan: when the station listens, in which mode, and with how little power it is heard."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gsd.config.model import Config
from gsd.plan.contact import Contact
from gsd.plan.table import build_table
from gsd.times import format_time

_POWER_EVERY_S = 10
# Newer elements move a pass by less, and a satellite should allow for more.
_SAME_S = 5


class Step(NamedTuple):
    """What holds from its time until the next step's."""

    time: str
    unix_s: int
    event: str
    """`open`, `mode`, `power` or `close`."""
    mode: int
    bit_rate: int
    code_rate: float
    power_w: float


def satellite_plan(config: Config, contacts: Iterable[Contact]) -> list[Step]:
    return [step for contact in contacts for step in _window(config, contact)]


def _window(config: Config, contact: Contact) -> Iterator[Step]:
    satellite, link = contact.satellite, contact.satellite.link
    start_s, end_s = math.floor(contact.start_s), math.ceil(contact.end_s)
    table = build_table(config, satellite, contact.elements, start_s, end_s)
    changes = np.diff(table.mode[:-1], prepend=-1) != 0
    starts = np.flatnonzero(changes | (table.time_s[:-1] % _POWER_EVERY_S == 0))
    # In whole dB below full power, by the worst second of each stretch.
    worst_db = np.minimum.reduceat(np.minimum(table.downlink_margin_db[:-1], table.downlink_margin_db[1:]), starts)
    power_w = link.power_w * 10 ** (-np.floor(worst_db - link.keep_margin_db).clip(0) / 10)
    power_w = power_w.clip(min(link.min_power_w, link.power_w))

    def step(at_s: int, event: str, mode: int, watts: float) -> Step:
        modem, digits = satellite.all_modes[mode], 2 - math.floor(math.log10(watts or 1))
        rounded_up_w = math.ceil(round(watts * 10**digits, 6)) / 10**digits
        return Step(format_time(at_s), at_s, event, mode, modem.bit_rate, round(modem.code_rate, 4), rounded_up_w)

    for number, row in enumerate(starts.tolist()):
        if changes[row] or power_w[number] != power_w[number - 1]:
            event = "open" if row == 0 else "mode" if changes[row] else "power"
            yield step(start_s + row, event, table.mode.item(row), power_w.item(number))
    yield step(end_s, "close", 0, 0)


def plan_file(steps: Iterable[Step]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([Step._fields, *steps])
    return text.getvalue().encode()


def says_the_same(earlier: bytes, later: bytes, now_s: float) -> bool:
    """Of the windows that have yet to open. A file protocol may have put a header before either."""
    old, new = _to_come(earlier, now_s), _to_come(later, now_s)
    return len(old) == len(new) and all(
        abs(int(one[1]) - int(other[1])) <= _SAME_S and one[2:] == other[2:]
        for one, other in zip(old, new, strict=True)
    )


def _to_come(file: bytes, now_s: float) -> list[list[bytes]]:
    rows = [line.split(b",") for line in file.rpartition(plan_file([]))[2].splitlines()]
    opens = (at for at, row in enumerate(rows) if row[2:3] == [b"open"] and int(row[1]) > now_s + 2 * _SAME_S)
    return rows[next(opens, len(rows)) :]

"""`[schedule]`, `[energy]` and `[network]`."""

import re
from datetime import time
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gsd.config.section import Section
from gsd.typed.moments import read_zone

_TIME = r"\s*([01]?\d|2[0-3]|24(?=[:.]00))[:.]([0-5]\d)\s*"
_HOURS = re.compile(f"{_TIME}[-–—]{_TIME}")


def hours_of(text: str) -> tuple[time, time]:
    """The two times of `22:00-06:00`."""
    match = _HOURS.fullmatch(text)
    if match is None:
        raise ValueError(f'{text!r} is not a span of the day. Write it like "22:00-06:00"')
    first, last = (time(int(match[group]) % 24, int(match[group + 1])) for group in (1, 3))
    if first == last:
        raise ValueError(f"{text!r} begins and ends at the same time. Give two different times")
    return first, last


def _hours(text: str) -> str:
    hours_of(text)
    return text


def _zone(name: str) -> str:
    read_zone(name)
    return name


class ScheduleConfig(Section):
    objective: Literal["bytes", "fair"] = "bytes"
    """`bytes` plans for the most bytes times `priority`. With `fair`, every satellite gets its best passes before any
    gets its poor ones, and none that cannot be heard or stays under 3°."""
    days: float = Field(2, gt=0, le=14)
    """How far ahead the daemon plans."""
    quiet_hours: tuple[Annotated[str, AfterValidator(_hours)], ...] = ()
    """Times of day with no contacts, such as `["22:00-06:00"]`. A forced pass is still taken."""
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    """The zone of `quiet_hours`, such as `"America/New_York"`."""


class EnergyConfig(Section):
    daily_budget_wh: float = Field(gt=0)
    """What the equipment may use in a UTC day."""
    voltage_v: float = Field(12, gt=0)
    """Of the supply."""
    transmit_a: float = Field(5, gt=0)
    """Current while sending."""
    receive_a: float = Field(1, gt=0)
    """Current while powered and not sending."""
    upload_share: float = Field(0.5, ge=0, le=1)
    """How much of a day's budget queued files may take from listening."""
    reserve_wh: float = Field(0, ge=0)
    """Charge to leave in the battery, where `measure/battery_wh` reports it."""
    power_on: tuple[str, ...] = ()
    """A program and its arguments that power the equipment up before a contact."""
    power_off: tuple[str, ...] = ()
    """A program and its arguments that power it down afterwards."""
    warm_up_s: float = Field(10, ge=0)
    """From power on until the equipment works."""

    @model_validator(mode="after")
    def _sending_costs_more(self) -> Self:
        if self.transmit_a < self.receive_a:
            raise ValueError("transmit_a is the whole current while sending, so it cannot be less than receive_a")
        return self


class NetworkConfig(Section):
    enabled: bool = False
    """Announce this station on the broker at `mqtt.url`, and follow a coordinator's assignments."""
    pool_blocks: bool = True
    """In a network: ask the other stations for the missing parts of files, and answer them."""

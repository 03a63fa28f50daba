"""What the stations of a network tell its coordinator, and what it answers. Times are Unix seconds."""

import math
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from gsd.orbit.earth import DAY_S
from gsd.plan.periods import STEP_S, Period

# No coordinator can hold a station for longer than this.
MAX_SPAN_S = 2 * DAY_S

_Time = Annotated[float, Field(ge=0, lt=1e11)]
_Bytes = Annotated[int, Field(ge=0, lt=10**12)]


class NetworkMessage(BaseModel):
    """Unknown fields are ignored, so that stations need not all upgrade on one day."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class _Stretch(NetworkMessage):
    start_s: _Time
    end_s: _Time

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if not 0 < self.end_s - self.start_s <= MAX_SPAN_S:
            raise ValueError("end_s must be after start_s, by two days at most")
        return self


class Slot(_Stretch):
    norad_id: int = Field(gt=0, lt=10**9)


class Offer(Slot):
    """A stretch that the station could work, with the bytes of each step. Steps end on multiples of 10 s."""

    downlink_bytes: tuple[_Bytes, ...]
    uplink_bytes: tuple[_Bytes, ...] = ()
    """Empty if the station cannot send to this satellite."""
    weight: float = Field(1, gt=0, le=1)
    """The satellite's priority, as a share of the station's highest."""
    has_files: bool = True
    """Whether files wait to go up. If not, the station needs the uplink only for requests."""

    @model_validator(mode="after")
    def _has_every_step(self) -> Self:
        steps = math.ceil(self.end_s / STEP_S) - math.floor(self.start_s / STEP_S)
        if len(self.downlink_bytes) != steps or len(self.uplink_bytes) not in (0, steps):
            raise ValueError(f"from start_s to end_s there are {steps} steps, and each needs its bytes")
        return self


class Announcement(NetworkMessage):
    """What a station could work in the next day."""

    changeover_s: float = Field(gt=0, le=3600)
    """What the station needs between two contacts."""
    offers: tuple[Offer, ...] = Field(max_length=5000)


class Assignment(_Stretch):
    """One station's share of the network's plan. Before `start_s` and after `end_s` the station plans alone."""

    version: int = Field(ge=1, lt=2**53)
    """A station takes only a higher one than it has."""
    contacts: tuple[Slot, ...] = Field((), max_length=5000)
    """When to work which satellite."""
    turns: tuple[Slot, ...] = Field((), max_length=5000)
    """When this station, and no other, may send to it."""

    def sending_periods(self, norad_id: int) -> list[Period]:
        """Its turns, and all the time outside the assignment, in order and joined where they touch."""
        turns = sorted((turn.start_s, turn.end_s) for turn in self.turns if turn.norad_id == norad_id)
        periods = [(-math.inf, self.start_s)]
        for start_s, end_s in (*turns, (self.end_s, math.inf)):
            if start_s <= periods[-1][1]:
                periods[-1] = (periods[-1][0], max(end_s, periods[-1][1]))
            else:
                periods.append((start_s, end_s))
        return periods

    def may_transmit(self, norad_id: int, start_s: float, end_s: float) -> bool:
        return any(first_s <= start_s and end_s <= last_s for first_s, last_s in self.sending_periods(norad_id))

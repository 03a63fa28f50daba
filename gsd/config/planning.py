"""`[schedule]`, `[energy]` and `[network]`."""

from pydantic import Field

from gsd.config.section import Section


class ScheduleConfig(Section):
    days: float = Field(2, gt=0, le=14)
    """How far ahead the daemon plans."""


class EnergyConfig(Section):
    daily_budget_wh: float = Field(gt=0)
    """What the equipment may use in a UTC day."""
    voltage_v: float = Field(12, gt=0)
    """Of the supply."""
    transmit_a: float = Field(5, gt=0)
    """Current while sending."""
    receive_a: float = Field(1, gt=0)
    """Current while powered and not sending."""
    reserve_wh: float = Field(0, ge=0)
    """Charge to leave in the battery, where `measure/battery_wh` reports it."""
    power_on: tuple[str, ...] = ()
    """A program and its arguments that power the equipment up before a contact."""
    power_off: tuple[str, ...] = ()
    """A program and its arguments that power it down afterwards."""
    warm_up_s: float = Field(10, ge=0)
    """From power on until the equipment works."""


class NetworkConfig(Section):
    enabled: bool = False
    """Announce this station on the broker and follow a coordinator's assignments."""

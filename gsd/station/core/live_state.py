"""What the station's tasks share: the contact in hand, and what the devices last said."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from drivers.drops import Drops
from gsd.config.satellite import ModeConfig
from gsd.plan.schedule import Contact
from gsd.plan.table import PassTable

if TYPE_CHECKING:
    from gsd.station.jobs.pacsat.job import PacsatJob


@dataclass(eq=False)
class ActiveContact:
    """A contact from its preparation to its end."""

    contact: Contact
    table: PassTable
    """Swapped for a new one when measurements correct it."""
    last_usable_s: float = math.inf
    """UTC of the last row in which a frame should be answered."""
    mode: int = 0
    """The mode that the satellite is believed to be in."""
    silent_until_s: float = -math.inf
    """Loop time at which a change of mode is over."""
    heard_at_s: float = -math.inf
    """Loop time of the last frame heard."""
    frames_heard: int = 0
    frames_sent: int = 0
    transmitted_s: float = 0.0
    degraded: bool = False
    pacsat: "PacsatJob | None" = None

    def __post_init__(self) -> None:
        self.follow(self.table)

    def follow(self, table: PassTable) -> None:
        self.table = table
        usable_s = table.time_s[table.usable & table.may_transmit]
        self.last_usable_s = float(usable_s[-1]) if len(usable_s) else math.inf

    @property
    def modem(self) -> ModeConfig:
        return self.contact.satellite.all_modes[self.mode]

    def until_next_row_s(self, now_s: float) -> float:
        """Ticks fall just after the table's rows, which are a second apart."""
        return 1.001 - (now_s - float(self.table.time_s[0])) % 1


@dataclass
class LiveState:
    """Each field has one writer. Times are the loop's, and None means unknown."""

    active: ActiveContact | None = None
    powered: bool = True
    downlink_hz: float | None = None
    """Read back from the radio, at the antenna."""
    uplink_hz: float | None = None
    radio_as_set: bool = False
    radio_read_at_s: float = -math.inf
    rotor_deg: tuple[float, float] | None = None
    rotor_read_at_s: float = -math.inf
    tnc_ready: bool = False
    drops: Drops = field(default_factory=Drops)

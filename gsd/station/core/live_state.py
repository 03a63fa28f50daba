"""What the station's tasks share: the contact in hand, and what the devices last said."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.drops import Drops
from gsd.api.messages import Totals
from gsd.config.satellite import ModeConfig
from gsd.plan.schedule import Contact
from gsd.plan.table import PassTable
from gsd.station.core.spot import Spot


@dataclass
class Progress:
    """How a contact's jobs get on, in one shape."""

    bytes_up: int = 0
    bytes_down: int = 0
    frames_lost: int = 0
    questions: int = 0
    """Frames sent that call for an answer."""
    answered: bool = False
    damaged_frames: int = 0
    """The TNC checked them on the air, so the damage was done on the way to us."""
    unusable: Counter[str] = field(default_factory=Counter)
    """Frames that should have been of use, by reason, since the last one that was."""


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
    progress: Progress = field(default_factory=Progress)

    def __post_init__(self) -> None:
        self.spot = Spot(self.contact.satellite, self.contact.satellite.downlink_mhz * 1e6)
        self.follow(self.table)

    def follow(self, table: PassTable) -> None:
        self.table = table
        usable_s = table.time_s[table.usable & table.may_transmit]
        self.last_usable_s = float(usable_s[-1]) if len(usable_s) else math.inf

    @property
    def modem(self) -> ModeConfig:
        return self.contact.satellite.all_modes[self.mode]

    def pointing_error_deg(self, row: int, rotor_deg: tuple[float, float]) -> float:
        """The angle from the boresight to the satellite. Holds for elevations past 90° too."""
        turn = math.radians(rotor_deg[0] - self.table.azimuth_deg[row])
        tilt, elevation = math.radians(rotor_deg[1]), math.radians(self.table.elevation_deg[row])
        cosine = math.sin(tilt) * math.sin(elevation) + math.cos(tilt) * math.cos(elevation) * math.cos(turn)
        return math.degrees(math.acos(max(-1.0, min(1.0, cosine))))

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
    modem_ready: bool = False
    """The contact's own modem is connected."""
    pointed_by_hand: bool = False
    totals: Totals = field(default_factory=lambda: Totals(**dict.fromkeys(Totals.model_fields, 0)))
    drops: Drops = field(default_factory=Drops)
    on_change: list[Callable[[], None]] = field(default_factory=list)

    def tell(self) -> None:
        for listener in self.on_change:
            listener()

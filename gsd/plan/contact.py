"""What goes into a schedule, and what comes out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gsd.config.satellite import SatelliteConfig
from gsd.orbit.elements import Elements
from gsd.orbit.passes import Pass
from gsd.plan.assignment import Assignment, Offer


def name_of(satellite: SatelliteConfig, elements: Elements) -> str:
    return satellite.name or elements.name or str(elements.norad_id)


@dataclass(frozen=True)
class Contact:
    """A pass, or the part of one, that the station works."""

    satellite: SatelliteConfig
    pass_: Pass
    start_s: float
    end_s: float
    capacity_bytes: int
    """File bytes expected on the downlink."""
    best_margin_db: float
    may_transmit: bool = True
    forced: bool = False
    transmit_s: float = math.inf
    """For how long the energy budget lets the transmitter be keyed."""

    @property
    def elements(self) -> Elements:
        return self.pass_.elements

    @property
    def norad_id(self) -> int:
        return self.pass_.elements.norad_id

    @property
    def name(self) -> str:
        return name_of(self.satellite, self.elements)


@dataclass(frozen=True)
class LeftOut:
    satellite: SatelliteConfig
    pass_: Pass
    reason: str


@dataclass(frozen=True)
class PendingUpload:
    id: int
    size_bytes: int
    """Still to be sent."""
    priority: int = 0
    """Higher goes first."""
    norad_id: int | None = None
    """None for any satellite that takes uploads."""
    not_before_s: float | None = None
    deadline_s: float | None = None
    protocol: str | None = None
    """That it was packed for."""


@dataclass(frozen=True)
class Wishes:
    """All that shapes a schedule besides the config and the orbits."""

    uploads: tuple[PendingUpload, ...] = ()
    skipped: tuple[tuple[int, float], ...] = ()
    """A catalogue number, and any moment of the pass."""
    forced: tuple[tuple[int, float], ...] = ()
    running: Contact | None = None
    """Left as it is. If it has ended, only the slew away from it counts."""
    used_today_wh: float = 0.0
    battery_wh: float | None = None
    assignment: Assignment | None = None
    frames: frozenset[tuple[int, str | None]] = frozenset()
    """The catalogue numbers and channels for which frames wait. None is any channel."""
    downloads: frozenset[int] = frozenset()
    """The satellites from which files are wanted."""
    entries: tuple[tuple[int, float, str], ...] = ()
    """A catalogue number, any moment of a pass, and the channel of the entry that the operator wants for it."""


@dataclass(frozen=True)
class Schedule:
    contacts: tuple[Contact, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    problems: list[str] = field(default_factory=list)
    """Satellites that are unknown or have decayed."""
    carriers: Mapping[int, Contact] = field(default_factory=dict)
    """By upload, the first contact that carries some of it."""
    late: frozenset[int] = frozenset()
    """Uploads that will not be through by their deadlines."""
    offers: tuple[Offer, ...] = ()
    """What a member of a network could work in the next day."""

    def contact_for(self, upload_id: int) -> Contact | None:
        return self.carriers.get(upload_id)

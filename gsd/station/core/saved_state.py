"""What the station remembers across restarts, apart from files. It is read once, and written behind."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ValidationError

from gsd.api.messages import PlannedContact
from gsd.files import sync_folder
from gsd.plan.assignment import Assignment
from gsd.station.core.disk_writer import DiskWriter
from gsd.store.database import StoreError
from gsd.store.journal import Journal

# A file and not a row, so that it outlasts a damaged database and needs no room on a full disk.
_INHIBIT = "inhibit"
_KEY = "station"


def is_inhibited(state_dir: Path) -> bool:
    return (state_dir / _INHIBIT).exists()


def mark_inhibited(state_dir: Path, inhibited: bool) -> None:
    if inhibited:
        (state_dir / _INHIBIT).touch()
    else:
        (state_dir / _INHIBIT).unlink(missing_ok=True)
    sync_folder(state_dir)


class LearntCorrection(BaseModel):
    epoch_s: float
    """Of the elements against which the satellite was late."""
    late_s: float
    offset_hz: float


@dataclass
class ClockRecord:
    boot: str
    uptime_s: float
    read_s: float
    """What the clock said at that uptime, so that a step is noticed even if it falls between two runs."""
    doubt_s: float = 0
    unproven: str | None = None
    has_ntp: bool = False
    """It was NTP that last proved the clock."""


class BatteryRecord(BaseModel):
    reported_wh: float
    reported_s: float
    left_wh: float


class Saved(BaseModel):
    latest_seen_s: float = 0
    clock: ClockRecord | None = None
    skipped: list[tuple[int, float]] = []
    """Catalogue number and a moment of the pass, as is `forced`."""
    forced: list[tuple[int, float]] = []
    entries: list[tuple[int, float, str]] = []
    """Likewise, with the channel of the entry that the operator chose for that pass."""
    offsets_hz: dict[str, float] = {}
    """The operator's trim, by catalogue number and channel."""
    expected: list[PlannedContact] = []
    """Contacts to come, so that one missed while the daemon was down is noticed."""
    corrections: dict[int, LearntCorrection] = {}
    assignment: Assignment | None = None
    energy_day: int = 0
    energy_used_wh: float = 0
    battery: BatteryRecord | None = None
    file_hooks: list[dict[str, str]] = []
    """The facts for each run that has not ended yet."""
    set_hooks: list[dict[str, str]] = []
    """Likewise, from the moment that the contact begins."""


def read_saved(journal: Journal) -> Saved:
    try:
        return Saved.model_validate_json(journal.setting(_KEY) or "{}")
    except (ValidationError, StoreError):
        return Saved()


class StateStore:
    def __init__(self, state_dir: Path, journal: Journal, disk: DiskWriter) -> None:
        self._state_dir = state_dir
        self._journal = journal
        self._disk = disk
        self._unwritten: str | None = None
        self._written: str | None = None
        self._is_queued = False
        self.inhibited = is_inhibited(state_dir)
        self.saved = read_saved(journal)

    def save(self) -> None:
        """Call after changing `saved`."""
        self._unwritten = self.saved.model_dump_json()
        # One place in the disk's queue, however long it stays full.
        if not self._is_queued:
            self._is_queued = self._disk.later(self._write)

    def _write(self) -> None:
        self._is_queued = False
        if (text := self._unwritten) is not None and text != self._written:
            try:
                self._journal.save_setting(_KEY, text)
            except StoreError:
                self._is_queued = True  # The disk tries it again.
                raise
            self._written = text

    async def inhibit(self) -> None:
        """Holds at once, even if the disk then fails."""
        self.inhibited = True
        await asyncio.to_thread(mark_inhibited, self._state_dir, True)

    async def lift_inhibit(self) -> None:
        await asyncio.to_thread(mark_inhibited, self._state_dir, False)
        self.inhibited = False

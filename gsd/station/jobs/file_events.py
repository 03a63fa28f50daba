"""What follows when a file has arrived, gone or failed: an event, the user's hook, and perhaps new elements."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gsd.orbit.library import ElementLibrary
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.programs import Hooks
from gsd.store.inbox import Received

ELEMENTS_FILE_TYPE = 8


@dataclass(frozen=True)
class Notice:
    kind: str
    message: str
    facts: Mapping[str, object] = field(default_factory=dict)
    """For the hook."""


def arrival(file: Received, source: str = "", title: str = "", file_type: int = 0) -> Notice:
    message = f"{file.path.name} has arrived from {source or 'the satellite'}, {file.size_bytes} bytes."
    facts = {"path": str(file.path), "name": file.path.name, "file_id": file.file_id}
    return Notice("file_received", message, facts | {"source": source, "title": title, "file_type": file_type})


@dataclass
class FileEvents:
    library: ElementLibrary | None
    """If it takes elements from satellites."""
    hooks: Hooks
    disk: DiskWriter
    alerts: Alerts

    def note(self, satellite: str, norad_id: int, *notices: Notice) -> None:
        for notice in notices:
            if notice.kind == "store_error":
                self.disk.failed(notice.message)
                continue
            is_good = notice.kind in ("file_sent", "file_received", "file_unchanged")
            self.alerts.event(notice.kind, notice.message, "info" if is_good else "warning")
            if notice.kind == "file_received":
                self.hooks.fire("file", satellite=satellite, norad_id=norad_id, **notice.facts)
                if notice.facts["file_type"] == ELEMENTS_FILE_TYPE:
                    self._take_elements(Path(str(notice.facts["path"])), satellite)

    def _take_elements(self, path: Path, satellite: str) -> None:
        """The planner's next look at the elements finds them, and the running pass is left alone."""

        def take() -> None:
            if self.library and path.is_file():
                self.library.accept(path.read_bytes(), satellite)

        self.disk.later(take)

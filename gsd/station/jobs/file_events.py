"""What follows when a file has arrived, gone or failed: an event, the user's hook, and perhaps new elements."""

from pathlib import Path

from gsd.config.model import Config
from gsd.orbit.library import ElementLibrary
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.programs import Hooks

_ELEMENTS_FILE_TYPE = 8


class FileEvents:
    def __init__(self, config: Config, library: ElementLibrary, hooks: Hooks, disk: DiskWriter, alerts: Alerts) -> None:
        self._takes_elements = config.elements.from_satellite
        self._library = library
        self._hooks = hooks
        self._disk = disk
        self._alerts = alerts

    def note(self, satellite: str, norad_id: int, kind: str, message: str, **facts: object) -> None:
        if kind == "store_error":
            self._disk.failed(message)
            return
        self._alerts.event(kind, message, "info" if kind in ("file_sent", "file_received") else "warning")
        if kind == "file_received":
            self._hooks.fire("file", **{"satellite": satellite, "norad_id": norad_id} | facts)
            if self._takes_elements and facts["file_type"] == _ELEMENTS_FILE_TYPE:
                # The planner's next look at the elements finds them, and the running pass is left alone.
                self._disk.later(lambda: self._take_elements(Path(str(facts["path"])), satellite))

    def _take_elements(self, path: Path, satellite: str) -> None:
        if path.is_file():
            self._library.accept(path.read_bytes(), satellite)

"""Queue what is put in the drop folder, once it has stopped growing. A queued file moves to `queued/` in there."""

import asyncio
import contextlib
import itertools
import os
from pathlib import Path

from gsd.clock import Clock
from gsd.errors import GsdError
from gsd.station.core.alerts import Alerts
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.file_protocol import Outgoing
from gsd.store.outbox import Terms, Upload

# The names that editors, browsers and copying programs give to files that are not finished.
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", "~")


class DropFolder:
    def __init__(self, folder: Path, files: FileExchange, clock: Clock, alerts: Alerts) -> None:
        self._config = files.config
        self._folder = folder
        self._files = files
        self._clock = clock
        self._alerts = alerts

    async def run(self) -> None:
        earlier: set[str] = set()
        while True:
            problem = None
            try:
                found = await asyncio.to_thread(self._look)
            except OSError as error:
                found, problem = {}, f"The drop folder {self._folder} cannot be read: {error.strerror}."
            for origin in sorted(found.keys() & earlier):
                try:
                    if upload := await asyncio.to_thread(self._take, found[origin], origin, self._clock.utc_s()):
                        self._alerts.event("file_queued", f"{upload.name} is queued, from the drop folder.")
                except (GsdError, OSError) as error:
                    problem = f"{found[origin]} stays in the drop folder: {getattr(error, 'strerror', error)}"
            self._alerts.update("drop_folder", problem, "warning")
            earlier = set(found)
            await asyncio.sleep(self._config.drop_settle_s)

    def _look(self) -> dict[str, Path]:
        self._folder.mkdir(parents=True, exist_ok=True)
        found = {}
        for path in self._folder.iterdir():
            # A link could name a file that whoever made it may not read.
            if path.is_file() and not (
                path.is_symlink() or path.name.startswith(".") or path.name.endswith(_UNFINISHED)
            ):
                with contextlib.suppress(FileNotFoundError):
                    found[_origin(path, path.lstat())] = path
        return found

    def _take(self, path: Path, origin: str, now_s: float) -> Upload | None:
        with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
            self._config.check_size(path.name, os.fstat(file.fileno()).st_size)
            body = file.read(self._config.max_upload_bytes + 1)
            if _origin(path, os.fstat(file.fileno())) != origin:
                return None
        outgoing = Outgoing(path.name, body, self._config.drop_to, compress=self._config.drop_compress)
        upload = self._files.queue(outgoing, Terms(origin=origin), now_s)
        done = self._folder / "queued"
        done.mkdir(exist_ok=True)
        names = itertools.chain([path.name], (f"{number}-{path.name}" for number in itertools.count(2)))
        path.rename(next(done / name for name in names if not os.path.lexists(done / name)))
        return upload


def _origin(path: Path, status: os.stat_result) -> str:
    return f"{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_size}:{status.st_ino}:{path.name!a}"

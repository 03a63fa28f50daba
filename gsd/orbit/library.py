"""A station's elements, kept fresh from its files, its URLs and its satellites. Nothing worse replaces a good set."""

import asyncio
import contextlib
import hashlib
import json
import pickle
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gsd.clock import Clock
from gsd.errors import InputError
from gsd.files import write_durably
from gsd.memory import release_freed
from gsd.orbit.catalog import Catalog, parse_elements, read_element_file, require_usable
from gsd.orbit.download import AttemptLog, Stopped, Unchanged, download, public_url
from gsd.orbit.earth import DAY_S
from gsd.orbit.elements import Elements, Rejected
from gsd.text import decode_text

if TYPE_CHECKING:
    from gsd.config.station import ElementsConfig

RECEIVED_LIMIT_BYTES = 1 << 20
# A set dated further ahead is a mistake. If it counted as the newest, it would shut out every later one.
_FUTURE_S = 30 * DAY_S
# A satellite that its source no longer lists is kept for this long.
_DROPPED_S = 365 * DAY_S
_PROBLEMS_SHOWN = 3
_NAMES_KEPT = 4
_WORTH_TRIMMING = 500


@dataclass(frozen=True)
class SourceStatus:
    name: str
    satellites: int
    newest_epoch_s: float | None
    last_attempt_s: float | None
    next_attempt_s: float | None
    error: str


@dataclass
class _Source:
    name: str
    path: Path
    """The user's file, or our copy of what came from elsewhere."""
    is_copy: bool = False
    url: str = ""
    attempts: AttemptLog | None = None
    catalog: Catalog = field(default_factory=Catalog)
    stamp: tuple[int, ...] | None = None
    error: str = ""
    is_trimmed: bool = False

    def current_stamp(self) -> tuple[int, ...]:
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class ElementLibrary:
    """`catalog` is replaced whole and never altered, so any thread may read it."""

    def __init__(
        self,
        config: "ElementsConfig",
        state_dir: Path,
        clock: Clock,
        needed: Callable[[Catalog], list[Elements] | None] = lambda _: None,
    ) -> None:
        """Only the satellites that are `needed` stay in memory; all of them, if that gives None."""
        self._needed = needed
        self._clock = clock
        self._lock = threading.Lock()
        self._news = False
        self._sources: list[_Source] = []
        folder = state_dir / "elements"
        for source in dict.fromkeys(config.sources):
            if "://" in source:
                copy = folder / f"{hashlib.sha256(source.encode()).hexdigest()[:16]}.jsonl"
                attempts = AttemptLog(copy.with_suffix(".attempt"), config.refresh_h * 3600)
                self._sources.append(_Source(public_url(source), copy, True, source, attempts))
            else:
                self._sources.append(_Source(source, Path(source)))
        self._received = _Source("received files", folder / "received.jsonl", True) if config.from_satellite else None
        self._sources += filter(None, [self._received])
        self.catalog = Catalog()

    @property
    def sources(self) -> list[SourceStatus]:
        statuses = []
        for source in self._sources:
            last = source.attempts.last if source.attempts else None
            statuses.append(
                SourceStatus(
                    source.name,
                    len(source.catalog),
                    max((each.epoch_s for each in source.catalog), default=None),
                    last.time_s if last else None,
                    source.attempts.due_s(self._clock.utc_s())
                    if source.attempts and not (last and last.stopped)
                    else None,
                    _error_of(source),
                )
            )
        return statuses

    @property
    def problems(self) -> list[str]:
        """What is wrong now: each source that failed, and the first few sets that could not be read."""
        return [*filter(None, map(_error_of, self._sources)), *self.catalog.problems[:_PROBLEMS_SHOWN]]

    def load(self) -> bool:
        """Read the files and earlier downloads that changed, and say whether the catalog did. Blocks."""
        with self._lock:
            stale = False
            for source in self._sources:
                if source.attempts:
                    source.attempts.read()
                if (stamp := source.current_stamp()) != source.stamp:
                    source.stamp, stale = stamp, True
                    self._reread(source)
            return stale and self._publish()

    async def refresh(self, *, early: bool = False, force: bool = False) -> bool:
        """Like `load`, and download each URL that is due. `early` waits only the least interval, `force` not at all."""
        changed = await asyncio.to_thread(self.load)
        for source in self._sources:
            now_s = self._clock.utc_s()
            attempts = source.attempts
            if attempts is None or (now_s < attempts.due_s(now_s, early=early) and not force):
                continue
            if not await asyncio.to_thread(attempts.begin, now_s, early=early, force=force):
                continue
            error, stopped = "", False
            try:
                changed |= await asyncio.to_thread(self._take, source, await download(source.url), source.name)
            except Unchanged as answer:
                # Something else at this address has had it, if we have not.
                error = "" if source.catalog else str(answer)
            except InputError as failure:
                error, stopped = str(failure), isinstance(failure, Stopped)
            await asyncio.to_thread(attempts.finish, error, stopped=stopped)
        return changed

    def take_news(self) -> bool:
        """Whether `accept` has changed the catalog since this was last asked."""
        news, self._news = self._news, False
        return news

    def accept(self, body: bytes, source: str) -> None:
        """Take elements from a satellite's file, if the config allows it. Blocks."""
        if self._received is None:
            return
        self._news |= self.load()
        try:
            if len(body) > RECEIVED_LIMIT_BYTES:
                raise InputError(f"{source}: it is larger than the limit of {RECEIVED_LIMIT_BYTES >> 20} MiB.")
            self._news |= self._take(self._received, body, source)
        except InputError as error:
            self._received.error = str(error)

    def _reread(self, source: _Source) -> None:
        try:
            fresh = _read_copy(source.path) if source.is_copy else require_usable(read_element_file(source.path))
        except InputError as error:
            source.error = str(error)
        else:
            source.catalog, source.error = self._updated(source.catalog, fresh), ""

    def _take(self, source: _Source, body: bytes, name: str) -> bool:
        fresh = require_usable(parse_elements(decode_text(body), name))
        with self._lock:
            held = source.catalog
            if source.is_trimmed:
                # The copy on the disk serves the commands too, so it stays whole.
                with contextlib.suppress(InputError):
                    held = self._updated(held, _read_copy(source.path))
            source.catalog, source.error = self._updated(held, fresh), ""
            del held, fresh
            lines = (_record(each) for satellite in source.catalog for each in satellite.sets)
            try:
                write_durably(source.path, "".join(lines).encode())
                source.stamp = source.current_stamp()
            except OSError as error:
                source.error = f"{source.path}: {error.strerror}. The new elements are in use, but are not saved."
            return self._publish()

    def _updated(self, held: Catalog, fresh: Catalog) -> Catalog:
        oldest_s = min(self._clock.utc_s(), max((each.epoch_s for each in fresh), default=0)) - _DROPPED_S
        kept, renamed = [], []
        for old in held:
            new = fresh.same_as(old)
            if new is None and old.is_provisional and fresh.get(old.norad_id):
                continue  # The placeholder has another name now.
            kept += [each for each in old.sets if each.epoch_s > (new.epoch_s if new else oldest_s)]
            # OBJECT C must not go on finding what has been given its real name, but a real name stays good.
            if new and (names := [name for name in (old.name, *old.aliases) if _is_lost(name, new)]):
                renamed.append(replace(new, aliases=(*new.aliases, *names[:_NAMES_KEPT])))
        return self._best([fresh, renamed, kept], fresh.rejected)

    def _best(self, groups: Iterable[Iterable[Elements]], rejected: Iterable[Rejected]) -> Catalog:
        """The believable sets of each satellite; of two with one epoch, the first."""
        sets = [each for group in groups for satellite in group for each in satellite.sets]
        latest_s = self._clock.utc_s() + _FUTURE_S
        believed = {each.norad_id for each in sets if each.epoch_s <= latest_s}
        return Catalog(
            [*(each for each in sets if each.epoch_s <= latest_s or each.norad_id not in believed), *rejected]
        )

    def _merged(self) -> Catalog:
        catalogs = [source.catalog for source in self._sources]
        return self._best(catalogs, (bad for each in catalogs for bad in each.rejected))

    def _trim(self) -> None:
        if sum(len(each.catalog) for each in self._sources) < _WORTH_TRIMMING or not (kept := self._needed_sets()):
            return
        # They are made afresh once the rest is gone: each survivor would hold on to the megabyte that it lies in.
        for source in self._sources:
            source.catalog, source.is_trimmed = Catalog(), True
        release_freed(thoroughly=True)
        for source, sets in zip(self._sources, pickle.loads(kept), strict=True):
            source.catalog = Catalog(sets)

    def _needed_sets(self) -> bytes | None:
        """Those of each source, pickled."""
        if not (numbers := {each.norad_id for each in self._needed(self._merged()) or ()}):
            return None
        return pickle.dumps(
            [
                [replace(one) for each in held if each.norad_id in numbers for one in each.sets] + held.rejected
                for held in (source.catalog for source in self._sources)
            ]
        )

    def _publish(self) -> bool:
        self._trim()
        old, self.catalog = self.catalog, self._merged()
        return len(old) != len(self.catalog) or any(_differs(old.same_as(each), each) for each in self.catalog)


def _differs(old: Elements | None, new: Elements) -> bool:
    return old is None or (old, old.other_sets, old.aliases) != (new, new.other_sets, new.aliases)


def _is_lost(name: str, new: Elements) -> bool:
    return name not in (new.name, str(new.norad_id), *new.aliases) and not name.startswith(("OBJECT ", "TBA"))


def _record(elements: Elements) -> str:
    return json.dumps({**elements.to_omm(), "SOURCE": elements.source, "ALIASES": elements.aliases}) + "\n"


def _from_record(record: dict[str, Any]) -> Elements:
    elements = Elements.from_omm(record, record["SOURCE"])
    return replace(elements, aliases=tuple(map(str, record["ALIASES"]))) if record.get("ALIASES") else elements


def _error_of(source: _Source) -> str:
    last = source.attempts.last if source.attempts else None
    return last.error if last and last.error else source.error


def _read_copy(path: Path) -> Catalog:
    try:
        with path.open(encoding="utf-8") as file:
            return Catalog(map(_from_record, map(json.loads, file)))
    except (FileNotFoundError, NotADirectoryError):
        return Catalog()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except (InputError, ValueError, TypeError, KeyError):
        raise InputError(f"{path}: this saved copy is damaged. The next download replaces it.") from None

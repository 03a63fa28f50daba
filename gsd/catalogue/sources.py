"""Where the catalogue comes from: the user's files, a copy of SatNOGS DB that is seldom renewed, or our own table."""

import asyncio
import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from gsd.catalogue.own_table import OWN_TABLE
from gsd.catalogue.satellites import Catalogue
from gsd.catalogue.satnogs import Record, catalogue_of, is_transmitter, parse_records
from gsd.errors import InputError
from gsd.files import write_durably
from gsd.orbit.download import AttemptLog, download, public_url
from gsd.text import decode_text, read_text

SATNOGS_API = "https://db.satnogs.org/api"
NONE = "none"
"""In place of a source: our own table, and no download."""

_LIMIT_BYTES = 32 << 20
_REFRESH_S = 7 * 86400.0


def open_catalogue(sources: Sequence[str], state_dir: Path, now_s: float, warn: Callable[[str], None]) -> Catalogue:
    """`sources` are files and folders, or the address of one API. With none, SatNOGS DB."""
    if list(sources) == [NONE]:
        return OWN_TABLE
    if not any("://" in each for each in sources) and sources:
        return catalogue_of(_read_all(map(Path, sources)), ", ".join(sources))
    if len(sources) > 1:
        raise InputError("--catalogue takes files and folders, or one URL.")
    copy = _Copy(sources[0] if sources else SATNOGS_API, state_dir)
    held, problem = copy.renew(now_s)
    if problem or held is None:
        instead = "The last good copy is used." if held else "gsd's own table of the most used satellites is used."
        warn(f"{problem or 'The catalogue is not due to be downloaded again yet.'} {instead}")
    return held or OWN_TABLE


def held_catalogue(sources: Sequence[str], state_dir: Path) -> Catalogue:
    """The same with no download and no complaint, for looking up a name."""
    with contextlib.suppress(InputError):
        if not sources or "://" in sources[0]:
            return _Copy(sources[0] if sources else SATNOGS_API, state_dir).read() or OWN_TABLE
        return open_catalogue(sources, state_dir, 0, lambda _: None)
    return OWN_TABLE


def _read_all(paths: Iterable[Path]) -> list[Record]:
    records = []
    for path in paths:
        files = (
            sorted(each for each in path.glob("[!.]*") if each.suffix.lower() == ".json") if path.is_dir() else [path]
        )
        if not files:
            raise InputError(f"{path}: there is no .json file in this folder. Save SatNOGS DB's two lists there.")
        for file in files:
            records += parse_records(read_text(file, _LIMIT_BYTES), str(file))
    return records


class _Copy:
    """Both lists in one file, so that they are replaced together or not at all."""

    def __init__(self, url: str, state_dir: Path) -> None:
        self._url = url.rstrip("/")
        self._name = "SatNOGS DB" if url == SATNOGS_API else public_url(url)
        self._path = state_dir / "catalogue" / f"{hashlib.sha256(self._url.encode()).hexdigest()[:16]}.json"

    def read(self) -> Catalogue | None:
        with contextlib.suppress(InputError):
            return catalogue_of(_read_all([self._path]), self._name)
        return None

    def renew(self, now_s: float) -> tuple[Catalogue | None, str]:
        """The best that there is, and why it is no newer."""
        held, attempts = self.read(), AttemptLog(self._path.with_suffix(".attempt"), _REFRESH_S)
        attempts.read()
        # A copy that is lost is fetched again sooner, but a server that failed is left alone.
        lost = held is None and attempts.last is not None and not attempts.last.failures
        # A person waits for this command, so a disk that cannot be written is no reason to put the download off.
        if not attempts.begin(now_s, early=lost, force=attempts.last is None):
            return held, attempts.last.error if attempts.last else ""
        problem = ""
        try:
            records = asyncio.run(self._download())
            fresh = catalogue_of(records, self._name)
            if held and _size(fresh) < _size(held) / 2:
                raise InputError(f"{self._name}: it has {_size(fresh)} transmitters, and had {_size(held)}.")
            held = fresh
            write_durably(self._path, json.dumps(records).encode())
        except InputError as error:
            problem = str(error)
        except OSError as error:
            problem = f"{self._path}: {error.strerror}, so the catalogue is not kept."
        attempts.finish(problem)
        return held, problem

    async def _download(self) -> list[Record]:
        records = []
        for part in ("satellites", "transmitters"):
            url = f"{self._url}/{part}/?format=json"
            found = parse_records(decode_text(await download(url)), public_url(url))
            if any(is_transmitter(each) != (part == "transmitters") for each in found):
                raise InputError(f"{public_url(url)}: this is not the list of {part}.")
            records += found
        return records


def _size(catalogue: Catalogue) -> int:
    return sum(len(each.transmitters) for each in catalogue.satellites)

"""Fetch element files from the web no more often than their publishers allow."""

import contextlib
import fcntl
import json
import math
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from gsd import __version__
from gsd.errors import InputError
from gsd.files import write_durably
from gsd.text import decode_text, printable

DOWNLOAD_LIMIT_BYTES = 16 << 20
# CelesTrak's data change at most this often, and it blocks addresses that ask more.
LEAST_INTERVAL_S = 2 * 3600.0
_LONGEST_BACKOFF_S = 24 * 3600.0
_TIMEOUT_S = 120.0
_SILENCE_S = 20.0
_REASON_BYTES = 8192
_QUOTED_CHARACTERS = 400


def public_url(url: str) -> str:
    """The URL without a password or a key, for messages."""
    url = re.sub(r"(?<=://)[^/]*@", "", url)
    return re.sub(r"(?i)([?&][\w-]*(?:key|token|secret|password)[\w-]*=)[^&]*", r"\1…", url)


class Unchanged(InputError):
    """The server has nothing newer than what it last gave this address."""


class Stopped(InputError):
    """The server is not to be asked again until a person has looked."""


def _is_celestrak(url: str) -> bool:
    """By its name, or behind a proxy by its paths."""
    return bool(re.match(r"(?i)\w+://([^/]*[.@])?celestrak\.(org|com)\b|[^?]*/NORAD/elements/", url))


def _refusal(url: str, status: int, location: str | None, body: bytes) -> InputError:
    text = re.sub(r"(?is)<(head|script|style)\b.*?</\1>|<[^>]*>", " ", decode_text(body))
    # A server may repeat the request, key and all.
    text = printable(public_url(" ".join(text.split())))
    message = f"{public_url(url)}: the server answered with status {status}"
    message += f", and points to {printable(public_url(location))[:200]}" if location else ""
    message += f': "{text[:_QUOTED_CHARACTERS]}".' if text else "."
    if status == 403 and re.search(r"(?i)\bnot (been )?(updated|changed)\b", text):
        return Unchanged(message)
    if _is_celestrak(url):
        return Stopped(
            f"{message} As CelesTrak asks, gsd has stopped querying it. "
            "Mend elements.sources, or run `gsd elements --update` when the cause is gone."
        )
    return InputError(message + " It may have blocked this address for asking too often." * (status in (403, 429)))


async def download(url: str) -> bytes:
    """The whole body, or an `InputError` that says what went wrong."""
    import aiohttp

    shown = public_url(url)
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"{shown}: only http:// and https:// addresses can be downloaded.")
    timeout = aiohttp.ClientTimeout(total=_TIMEOUT_S, connect=_SILENCE_S, sock_read=_SILENCE_S)
    headers = {"User-Agent": f"gsd/{__version__}"}
    body = bytearray()
    try:
        async with (
            aiohttp.ClientSession(timeout=timeout, headers=headers, trust_env=True) as session,
            session.get(url, allow_redirects=not _is_celestrak(url), max_redirects=5) as response,
        ):
            if response.status != 200:
                with contextlib.suppress(aiohttp.ClientError, TimeoutError):
                    while chunk := await response.content.read(_REASON_BYTES - len(body)):
                        body += chunk
                raise _refusal(url, response.status, response.headers.get("Location"), bytes(body))
            async for chunk in response.content.iter_any():
                body += chunk
                if max(len(body), response.content_length or 0) > DOWNLOAD_LIMIT_BYTES:
                    raise InputError(f"{shown}: it is larger than the limit of {DOWNLOAD_LIMIT_BYTES >> 20} MiB.")
    except TimeoutError:
        raise InputError(f"{shown}: the server did not answer in time.") from None
    except aiohttp.ClientPayloadError:
        raise InputError(f"{shown}: the download was cut short.") from None
    except aiohttp.ClientConnectorError as error:
        raise InputError(f"{shown}: {error}.") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # The text of these may hold the whole URL.
        raise InputError(f"{shown}: the download failed ({type(error).__name__}).") from None
    return bytes(body)


@dataclass(frozen=True)
class Attempt:
    time_s: float
    failures: int = 0
    """In a row, this one included."""
    error: str = ""
    stopped: bool = False
    """Only a person may ask again."""


class AttemptLog:
    """The last attempt on one URL, kept in a file so that every process and every restart obeys the same limits."""

    def __init__(self, path: Path, interval_s: float) -> None:
        self._path = path
        self._interval_s = interval_s
        self._unsaved = False
        self._clock_behind_since_s: float | None = None
        self.last: Attempt | None = None

    def read(self) -> None:
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            stored = json.loads(self._path.read_bytes())
            attempt = Attempt(
                float(stored["time_s"]), int(stored["failures"]), str(stored["error"]), bool(stored.get("stopped"))
            )
            if not (self._unsaved and self.last and self.last.time_s >= attempt.time_s):
                self.last = attempt

    def due_s(self, now_s: float, *, early: bool = False) -> float:
        """When the next attempt is due, or with `early`, when a person may ask for one."""
        if self.last is None:
            return now_s
        wait_s = self._interval_s
        if early:
            wait_s = LEAST_INTERVAL_S
        elif self.last.stopped:
            return math.inf
        elif self.last.failures:
            wait_s = min(LEAST_INTERVAL_S * 2 ** min(self.last.failures, 8), _LONGEST_BACKOFF_S)
        if self.last.time_s <= now_s:
            self._clock_behind_since_s = None
            return self.last.time_s + wait_s
        # One of the two times is wrong. Neither ask at once, nor wait for a date that may be years away.
        self._clock_behind_since_s = min(self._clock_behind_since_s or now_s, now_s)
        return self._clock_behind_since_s + wait_s

    def begin(self, now_s: float, *, early: bool, force: bool) -> bool:
        """Whether a request may go now. It counts as failed until `finish`, so that a crash loop backs off too."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                fcntl.flock(stack.enter_context(self._path.with_suffix(".lock").open("w")), fcntl.LOCK_EX)
            self.read()
            if now_s < self.due_s(now_s, early=early) and not force:
                return False
            has_waited = self._unsaved
            self._save(Attempt(now_s, self.last.failures + 1 if self.last else 1))
        if self._unsaved and not (has_waited or force):
            # With nothing on disk, only a wait in this process can show that restarts are not hammering the server.
            self.finish(f"{self._path.parent} cannot be written, so the download is put off. Check the disk.")
            return False
        return True

    def finish(self, error: str = "", *, stopped: bool = False) -> None:
        assert self.last is not None
        self._save(replace(self.last, error=error, stopped=stopped) if error else Attempt(self.last.time_s))

    def _save(self, attempt: Attempt) -> None:
        self.last, self._clock_behind_since_s = attempt, None
        try:
            write_durably(self._path, json.dumps(asdict(attempt)).encode())
            self._unsaved = False
        except OSError:
            self._unsaved = True

"""The log, on standard error: JSON for the journal, or lines for a person."""

import contextlib
import json
import logging
import os
import sys
import time
import traceback
from collections.abc import Callable, MutableMapping
from enum import StrEnum
from typing import Any

from gsd.text import printable
from gsd.times import format_time


class LogFormat(StrEnum):
    json = "json"
    console = "console"


class _WithFacts(logging.LoggerAdapter[logging.Logger]):
    def process(self, msg: Any, kwargs: MutableMapping[str, Any]) -> tuple[Any, MutableMapping[str, Any]]:
        return msg, {"exc_info": kwargs.pop("exc_info", None), "extra": {"facts": kwargs}}


log = _WithFacts(logging.Logger("gsd"))
"""As `log.info("event", key=value)`. Apart from the libraries' loggers."""


class _Stderr(logging.Handler):
    def __init__(self, console: bool, utc_s: Callable[[], float], level: str) -> None:
        super().__init__(level.upper())
        self._console = console
        self._utc_s = utc_s

    def emit(self, record: logging.LogRecord) -> None:
        facts, level = record.__dict__["facts"], record.levelname
        trace = "".join(traceback.format_exception(*record.exc_info)).rstrip() if record.exc_info else ""
        if self._console:
            text = facts.get("message") or " ".join([record.msg, *(f"{key}={value}" for key, value in facts.items())])
            line = f"{format_time(self._utc_s())}  {f'{level}: ' * (level != 'INFO')}{printable(text)}\n{trace}"
        else:
            event = {"time": format_time(self._utc_s(), milliseconds=True), **facts, "event": record.msg}
            line = json.dumps(event | {"level": level.lower()} | ({"exception": trace} if trace else {}), default=str)
        # A full disk or a closed pipe must not stop a pass.
        with contextlib.suppress(OSError):
            os.write(2, f"{line.rstrip()}\n".encode(errors="replace"))


def start_logging(format: LogFormat | None, utc_s: Callable[[], float] = time.time, level: str = "info") -> None:
    """With no format: lines on a terminal, and JSON elsewhere."""
    console = sys.stderr.isatty() if format is None else format is LogFormat.console
    log.logger.handlers = [_Stderr(console, utc_s, level)]

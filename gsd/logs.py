"""The log, on standard error: JSON for the journal, or lines for a person."""

import contextlib
import json
import logging
import os
import sys
import time
from collections.abc import Callable, MutableMapping
from enum import StrEnum
from typing import Any

import structlog

from gsd.text import printable
from gsd.times import format_time


class LogFormat(StrEnum):
    json = "json"
    console = "console"


class _Stderr:
    def msg(self, line: str) -> None:
        # A full disk or a closed pipe must not stop a pass.
        with contextlib.suppress(OSError):
            os.write(2, f"{line}\n".encode(errors="replace"))

    info = warning = error = exception = critical = msg


def start_logging(format: LogFormat | None, utc_s: Callable[[], float] = time.time, level: str = "info") -> None:
    """With no format: lines on a terminal, and JSON elsewhere."""

    def as_json(_: object, __: str, event: MutableMapping[str, Any]) -> str:
        return json.dumps({"time": format_time(utc_s(), milliseconds=True), **event}, default=str)

    def as_line(_: object, __: str, event: MutableMapping[str, Any]) -> str:
        facts = (f"{key}={value}" for key, value in event.items() if key not in ("event", "level", "exception"))
        text = printable(event.get("message") or " ".join([event["event"], *facts]))
        flag = "" if event["level"] == "info" else f"{event['level'].upper()}: "
        return f"{format_time(utc_s())}  {flag}{text}\n{event.get('exception', '')}".rstrip()

    console = sys.stderr.isatty() if format is None else format is LogFormat.console
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.format_exc_info,
            as_line if console else as_json,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda *_: _Stderr(),
    )

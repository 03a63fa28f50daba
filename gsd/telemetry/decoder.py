"""A decoder is somebody else's code on a stranger's bytes, so it runs in a process of its own, under a time limit."""

import contextlib
import importlib.util
import json
import os
import select
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gsd.errors import InputError
from gsd.text import printable

Fields = dict[str, bool | int | float | str | None]

_LOAD_S = 30.0
_FRAME_S = 3.0
_MOST_BREAKDOWNS = 3


class DecoderError(InputError):
    """It cannot be loaded, hangs or has crashed."""


class Misfit(DecoderError):
    """It works, but makes nothing of this frame."""


def installed_names() -> set[str] | None:
    """Those of satnogs-decoders, without loading it. None if it is not installed."""
    if (spec := importlib.util.find_spec("satnogsdecoders")) is None or spec.origin is None:
        return None
    return {path.stem.replace("_", "") for path in Path(spec.origin).parent.glob("decoder/[!_]*.py")}


class Decoder:
    """Its calls block. One that cannot be loaded, or breaks down three times in a row, is not started again."""

    def __init__(self, name: str, environment: Mapping[str, str] | None = None) -> None:
        self.name = name
        self._environment = environment
        self._process: subprocess.Popen[bytes] | None = None
        self._breakdowns = 0
        self._given_up: str | None = None

    def load(self) -> list[str]:
        """Returns the fields that it declares, if it does."""
        if self._given_up:
            raise DecoderError(self._given_up)
        self.close()
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-B", str(Path(__file__).with_name("worker.py")), self.name],
                bufsize=0,
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            answer = self._ask(b"", _LOAD_S)
        except (OSError, ValueError) as error:
            answer = {"error": str(error)}
        if "error" in answer:
            self.close()
            self._given_up = printable(f"The decoder {self.name} cannot be loaded: {answer['error']}.")
            raise DecoderError(self._given_up)
        return list(answer["declared"])

    def decode(self, frame: bytes) -> Fields:
        if self._process is None:
            self.load()
        try:
            answer = self._ask(frame.hex().encode() + b"\n", _FRAME_S)
        except (OSError, ValueError) as error:
            self.close()
            self._breakdowns += 1
            problem = f"The decoder {self.name} broke down on a frame: {error}."
            self._given_up = self._given_up or (problem if self._breakdowns >= _MOST_BREAKDOWNS else None)
            raise DecoderError(problem) from None
        self._breakdowns = 0
        if not answer.get("fields"):
            raise Misfit(printable(answer.get("error", "it found no field")))
        return dict(answer["fields"])

    def interrupt(self) -> None:
        """From any thread: end the call under way, and refuse further ones."""
        self._given_up = f"The decoder {self.name} was stopped."
        if process := self._process:
            process.kill()

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()

    def _ask(self, line: bytes, limit_s: float) -> dict[str, Any]:
        assert self._process and self._process.stdin and self._process.stdout
        self._process.stdin.write(line)
        answer, give_up_s, poll = b"", time.monotonic() + limit_s, select.poll()
        poll.register(self._process.stdout, select.POLLIN)
        while not answer.endswith(b"\n"):
            if not poll.poll(max(give_up_s - time.monotonic(), 0) * 1000):
                raise TimeoutError(f"it gave no answer in {limit_s:g} s")
            if not (piece := os.read(self._process.stdout.fileno(), 65_536)):
                raise ChildProcessError("its process ended")
            answer += piece
        return dict(json.loads(answer))

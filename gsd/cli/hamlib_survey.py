"""What `gsd init` learns from a running rigctld and rotctld. It moves nothing."""

import asyncio
import contextlib
from collections.abc import Callable, Coroutine
from typing import TypeVar

from drivers.bearings import AzimuthScale
from drivers.devices import DeviceError
from drivers.hamlib import Rigctld, Rotctld, RotorLimits
from drivers.hamlib_daemon import Identity
from drivers.ports import PortError, port_opener
from drivers.transport import NoAnswer
from gsd.cli.output import warn
from gsd.errors import InputError

_T = TypeVar("_T")


def ask_rigctld(port: str) -> tuple[Identity, bool] | None:
    """The model, and whether it is in a data mode."""

    async def ask() -> tuple[Identity, bool]:
        with contextlib.closing(Rigctld(port_opener(port, 0))) as radio:
            return (await radio.identities())[0], await radio.is_in_data_mode()

    return _asked(ask, "--radio", f"rigctld does not answer at {port}, so its model is not known.")


def ask_rotctld(port: str) -> RotorLimits | None:
    async def ask() -> RotorLimits:
        with contextlib.closing(Rotctld(port_opener(port, 0), AzimuthScale((0, 360), "north"))) as rotor:
            return await rotor.limits()

    return _asked(ask, "--rotor", f"rotctld does not answer at {port}, so the rotor's ranges are a guess.")


def _asked(ask: Callable[[], Coroutine[None, None, _T]], flag: str, absent: str) -> _T | None:
    try:
        return asyncio.run(ask())
    except (PortError, NoAnswer):
        warn(f"{absent} Start it, and `gsd selftest` will check.")
        return None
    except (DeviceError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None

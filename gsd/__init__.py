"""A ground-station daemon. The names in `__all__` are its Python API (docs/python-api.md); all else is private."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gsd.errors import GsdError, InputError
    from gsd.orbit.catalog import load_elements
    from gsd.orbit.elements import Elements
    from gsd.orbit.geometry import downlink_hz, look, uplink_hz
    from gsd.orbit.passes import Pass, find_passes
    from gsd.orbit.site import Horizon, Site

__version__ = "0.1.0"
__all__ = [
    "Elements",
    "GsdError",
    "Horizon",
    "InputError",
    "Pass",
    "Site",
    "downlink_hz",
    "find_passes",
    "load_elements",
    "look",
    "uplink_hz",
]


def __getattr__(name: str) -> object:
    # Late, so that the command can set NumPy up before it loads.
    if name in __all__:
        for module in ("errors", "orbit.catalog", "orbit.geometry", "orbit.passes"):
            if found := getattr(importlib.import_module(f"gsd.{module}"), name, None):
                return found
    raise AttributeError(f"module 'gsd' has no attribute {name!r}")

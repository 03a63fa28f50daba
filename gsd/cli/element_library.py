"""The elements that flags and a config name. Apart from the other options, since it is slow to import."""

from collections.abc import Sequence
from pathlib import Path

from gsd.clock import SystemClock
from gsd.config.model import Config
from gsd.config.station import ElementsConfig
from gsd.errors import InputError
from gsd.orbit.library import ElementLibrary
from gsd.paths import state_directory


def open_library(config: Config | None, sources: Sequence[str] | None, state_dir: Path | None) -> ElementLibrary:
    """The library of these files and URLs, or else of the config's. It is not loaded yet."""
    settings = config.elements if config else ElementsConfig()
    if sources:
        settings = settings.model_copy(update={"sources": tuple(sources), "from_satellite": False})
    if not settings.sources and not settings.from_satellite:
        raise InputError("There are no elements. Give --elements FILE, or a config (-c FILE) with [elements] sources.")
    folder = state_directory(state_dir, config.station.state_dir if config else None)
    return ElementLibrary(settings, folder, SystemClock())

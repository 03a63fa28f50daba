"""The flags that say which satellites, from where and when, and how they combine with a config."""

import math
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gsd.cli.options import catalogue_sources, find_config, require_config
from gsd.cli.output import warn
from gsd.errors import InputError
from gsd.orbit.catalog import Catalog, load_elements
from gsd.orbit.elements import Elements
from gsd.orbit.passes import Passes, find_passes
from gsd.orbit.site import Horizon, Site, horizon_of, parse_site, read_skyline, site_of
from gsd.paths import state_directory
from gsd.times import format_time, parse_time

if TYPE_CHECKING:
    from gsd.config.model import Config
    from gsd.config.satellite import SatelliteConfig

_OLD_DAYS = 14.0
_MAX_HOURS = 10 * 366 * 24
_WARNINGS_SHOWN = 20
# About half a second of searching.
_PROGRESS_SATELLITE_DAYS = 4000

ElementsOption = Annotated[
    list[str] | None,
    typer.Option("--elements", metavar="FILE", help="An element file of any form, or a URL. May be repeated."),
]
SiteOption = Annotated[
    str | None,
    typer.Option("--site", metavar="LAT,LON[,ALT_M]", help="Such as 37.23,-80.42,634 or 37.23N,80.42W or EM97sf."),
]
StartOption = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="Such as 2026-06-18T14:30:00Z. Now, if left out.")
]
HoursOption = Annotated[float, typer.Option("--hours", metavar="H", help="The length of the window.")]
MinElevationOption = Annotated[
    float | None, typer.Option("--min-elevation", metavar="DEG", help="The flat mask. The config's, or else 0.")
]
SkylineOption = Annotated[
    Path | None, typer.Option("--skyline", metavar="FILE", help="A CSV file of azimuth and elevation, in degrees.")
]


@dataclass(frozen=True)
class PassQuery:
    config: "Config | None"
    """With the site and the horizon of the flags in its `[station]`."""
    catalog: Catalog
    site: Site
    horizon: Horizon
    start_s: float
    end_s: float

    def select(self, names: Sequence[str]) -> list[Elements]:
        return select_satellites(self.catalog, self.config, names)

    def configured(self) -> dict[int, "SatelliteConfig"]:
        """The config's satellites that have elements, by catalogue number: of each, the entry with most priority."""
        ranked = sorted(self.entries(), key=lambda each: -each[0].priority)
        return {elements.norad_id: satellite for satellite, elements in reversed(ranked)}

    def entries(self) -> list[tuple["SatelliteConfig", Elements]]:
        known = []
        for satellite in self.config.satellite if self.config else ():
            try:
                known.append((satellite, self.catalog.find(satellite.key)))
            except InputError:
                continue
        return known

    def passes(self, satellites: Sequence[Elements]) -> Passes:
        """Their passes, with a progress bar for a long search and warnings of old elements and decay."""
        self.warn_of_age(satellites)
        window = self.site, self.start_s, self.end_s, self.horizon
        days = max((self.end_s - self.start_s) / 86_400, 1)
        if len(satellites) * days < _PROGRESS_SATELLITE_DAYS or not sys.stderr.isatty():
            passes = find_passes(satellites, *window)
        else:
            from rich.console import Console
            from rich.progress import Progress

            with Progress(console=Console(stderr=True), transient=True) as bar:
                task = bar.add_task("Finding passes", total=len(satellites))
                passes = find_passes(satellites, *window, progress=lambda done: bar.update(task, completed=done))
        if len(passes.decayed) == 1:
            warn(f"{passes.decayed[0].label} has decayed, going by its elements, and is skipped from then on.")
        elif passes.decayed:
            names = ", ".join(each.label for each in passes.decayed)
            warn(f"{len(passes.decayed)} have decayed, going by their elements, and are skipped from then on: {names}.")
        return passes

    def warn_of_age(self, satellites: Sequence[Elements]) -> None:
        limit_days = self.config.elements.warn_age_days if self.config else _OLD_DAYS
        old = [each for each in satellites if each.age_days(self.start_s) > limit_days]
        if not old:
            return
        worst = max(old, key=lambda each: each.age_days(self.start_s))
        age = "old at" if worst.epoch_s < self.start_s else "newer than"
        others = f", and {len(old) - 1} more sets are over {limit_days:g} days from it" if len(old) > 1 else ""
        warn(
            f"the elements of {worst.label} are {worst.age_days(self.start_s):.0f} days {age} the start "
            f"(epoch {format_time(worst.epoch_s)}){others}. Times may be far off: get elements from nearer that date."
        )


def resolve_query(
    *,
    config: Path | None,
    elements: Sequence[str] | None,
    site: str | None,
    start: str | None,
    hours: float,
    min_elevation: float | None,
    skyline: Path | None = None,
    state_dir: Path | None = None,
) -> PassQuery:
    """Flags override the config. Without `-c`, the usual one is read only if site or elements are missing."""
    start_s = time.time() if start is None else parse_time(start, "--start")
    if not parse_time("1957-01-01") <= start_s < parse_time("2200-01-01"):
        raise InputError(f"--start: {start} is not between the years 1957 and 2200.")
    if not (math.isfinite(hours) and 0 < hours <= _MAX_HOURS):
        raise InputError(f"--hours: {hours:g} must be more than 0, and at most {_MAX_HOURS} (ten years).")
    wanted = config or (not (site and elements) and find_config(None))
    loaded = require_config(config)[1] if wanted else None

    if site is not None:
        place = parse_site(site)
    elif loaded:
        place = site_of(loaded.station)
    else:
        raise InputError("Say where the station is, with --site LAT,LON or a config (-c FILE).")
    usual = horizon_of(loaded.station) if loaded else Horizon()
    horizon = Horizon(
        usual.min_elevation_deg if min_elevation is None else min_elevation,
        read_skyline(skyline) if skyline else usual.skyline,
    )
    catalog = open_catalog(loaded, elements, state_dir)
    return PassQuery(
        loaded and _moved(loaded, place, horizon), catalog, place, horizon, start_s, start_s + hours * 3600
    )


def select_satellites(catalog: Catalog, config: "Config | None", names: Sequence[str]) -> list[Elements]:
    """These satellites, or all if none is named. The names in the config count too."""
    keys = {satellite.label.casefold(): satellite.key for satellite in (config.satellite if config else ())}
    found = [_find(catalog, config, keys.get(name.casefold(), name)) for name in names]
    return list(dict.fromkeys(found)) if names else list(catalog)


def _find(catalog: Catalog, config: "Config | None", name: str) -> Elements:
    """By the elements' own names, or else by those of the catalogue of transmitters, if one is at hand."""
    try:
        return catalog.find(name)
    except InputError:
        from gsd.catalogue.sources import held_catalogue

        folder = state_directory(None, config.station.state_dir if config else None)
        listed = held_catalogue(catalogue_sources(None), folder).called(name)
        if len(listed) == 1 and (elements := catalog.get(listed[0].norad_id)):
            return elements
        raise


def open_catalog(
    config: "Config | None", sources: Sequence[str] | None, state_dir: Path | None, *, as_listed: bool = False
) -> Catalog:
    """The elements of these files and URLs, or else the config's, with a warning for each broken set.

    Unless `as_listed`, an entry with candidates is in it as the daemon would track it."""
    if sources and not any("://" in source for source in sources):
        catalog = load_elements(*sources)
    else:
        catalog = _library_catalog(config, sources, state_dir)
    for problem in catalog.problems[:_WARNINGS_SHOWN]:
        warn(problem)
    if len(catalog.problems) > _WARNINGS_SHOWN:
        warn(f"{len(catalog.problems) - _WARNINGS_SHOWN} more sets are broken. `gsd elements` lists them all.")
    if config is None or as_listed:
        return catalog
    from gsd.identify.candidates import station_catalog

    return station_catalog(config, catalog, state_directory(state_dir, config.station.state_dir), time.time())


def _library_catalog(config: "Config | None", sources: Sequence[str] | None, state_dir: Path | None) -> Catalog:
    import asyncio

    from gsd.cli.element_library import open_library

    library = open_library(config, sources, state_dir)
    asyncio.run(library.refresh())
    errors = [source.error for source in library.sources if source.error]
    if not library.catalog:
        raise InputError("\n".join(errors) or "There are no elements yet. `gsd elements --sources` shows why.")
    for error in errors:
        warn(error)
    return library.catalog


def _moved(config: "Config", site: Site, horizon: Horizon) -> "Config":
    changes = {
        "latitude_deg": site.latitude_deg,
        "longitude_deg": site.longitude_deg,
        "locator": None,
        "altitude_m": site.altitude_m,
        "min_elevation_deg": horizon.min_elevation_deg,
        "skyline": horizon.skyline,
    }
    return config.model_copy(update={"station": config.station.model_copy(update=changes)})

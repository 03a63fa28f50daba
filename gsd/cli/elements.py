"""`gsd elements`."""

import asyncio
import time
from typing import Annotated

import typer

from gsd.cli.element_library import open_library
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, find_config, require_config
from gsd.cli.output import print_values, warn
from gsd.cli.pass_options import ElementsOption, select_satellites
from gsd.config.station import ElementsConfig
from gsd.errors import GsdError, InputError
from gsd.identify.candidates import station_catalog
from gsd.orbit.download import LEAST_INTERVAL_S
from gsd.orbit.earth import DAY_S
from gsd.orbit.library import ElementLibrary
from gsd.paths import state_directory
from gsd.times import format_time


def elements_command(
    satellites: Annotated[
        list[str] | None, typer.Argument(metavar="[SAT]...", help="Names or catalogue numbers. All, if left out.")
    ] = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    sources: Annotated[bool, typer.Option("--sources", help="List the files and URLs, not the satellites.")] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Download now each URL that was not asked in the last two hours.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Download now, even within two hours. CelesTrak blocks those who persist.")
    ] = False,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Show how old each satellite's elements are and where they came from, or update them now."""
    loaded = require_config(config)[1] if config or (not elements and find_config(None)) else None
    library = open_library(loaded, elements, state_dir)
    library.load()
    now_s = time.time()
    if update or force:
        _update(library, now_s, force)
    errors = [source.error for source in library.sources if source.error]
    if not (library.catalog or sources or update or force):
        raise InputError("\n".join(errors) or "Nothing has been downloaded yet. Run `gsd elements --update`.")
    for problem in library.catalog.problems:
        warn(problem)
    if sources or ((update or force) and not satellites):
        _print_sources(library, format)
    else:
        warn_days = (loaded.elements if loaded else ElementsConfig()).warn_age_days
        catalog = library.catalog
        if loaded and satellites:
            catalog = station_catalog(loaded, catalog, state_directory(state_dir, loaded.station.state_dir), now_s)
        rows = (
            (
                each.norad_id,
                each.name,
                format_time(each.epoch_s),
                round((now_s - each.epoch_s) / DAY_S, 1),
                each.age_days(now_s) > warn_days,
                each.source,
            )
            for each in select_satellites(catalog, loaded, satellites or ())
        )
        print_values(rows, ("norad_id", "name", "epoch", "age_days", "old", "source"), format)
    if errors and (update or force):
        raise GsdError("\n".join(errors))
    for error in errors:
        warn(error)


def _update(library: ElementLibrary, now_s: float, force: bool) -> None:
    for source in library.sources:
        if not force and source.last_attempt_s is not None and now_s < source.last_attempt_s + LEAST_INTERVAL_S:
            warn(
                f"{source.name} was asked at {format_time(source.last_attempt_s)}, so it is left alone until "
                f"{format_time(source.last_attempt_s + LEAST_INTERVAL_S)}. --force asks it anyway."
            )
    asyncio.run(library.refresh(early=True, force=force))


def _print_sources(library: ElementLibrary, format: Format) -> None:
    rows = []
    for source in library.sources:
        times_s = source.newest_epoch_s, source.last_attempt_s, source.next_attempt_s
        times = [None if time_s is None else format_time(time_s) for time_s in times_s]
        rows.append((source.name, source.satellites, *times, not source.error))
    print_values(rows, ("source", "satellites", "newest_epoch", "last_attempt", "next_attempt", "ok"), format)

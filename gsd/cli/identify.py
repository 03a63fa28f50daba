"""`gsd identify`."""

import contextlib
import shlex
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from gsd.cli.options import (
    ConfigOption,
    Format,
    FormatOption,
    StateDirOption,
    find_config,
    open_station,
    require_config,
)
from gsd.cli.output import print_values, warn
from gsd.cli.pass_options import ElementsOption, SiteOption, open_catalog
from gsd.config.candidates import read_candidates
from gsd.errors import InputError
from gsd.files import write_durably
from gsd.identify.candidates import Search, select
from gsd.identify.files import SiteFinder, read_measurements, read_sites
from gsd.identify.measurements import Measurements
from gsd.identify.next_pass import advise_pass
from gsd.identify.ranking import Ranking, rank
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S
from gsd.orbit.elements import Elements
from gsd.orbit.export import as_json, as_tle
from gsd.orbit.mean_elements import at_epoch
from gsd.orbit.site import Horizon, Site, horizon_of, parse_site, site_of
from gsd.satellite_names import plain
from gsd.text import printable
from gsd.times import format_time, parse_time

if TYPE_CHECKING:
    from gsd.config.model import Config
    from gsd.config.satellite import SatelliteConfig

_COLUMNS = ("norad_id", "name", "rms_hz", "frequency_hz", "time_offset_s")
_STRAYS_SHOWN = 5
_OLD_DAYS = 7
_PASS_S = 1200
# Older measurements are a case from the past, and today's passes say nothing about it.
_CURRENT_S = 14 * DAY_S


def identify_command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="STRF's .dat, or CSV of time and frequency. Else the daemon's own."),
    ] = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    candidates: Annotated[
        list[str] | None,
        typer.Option("--candidates", metavar="WHICH", help="Only these numbers, or a launch such as 2019-084."),
    ] = None,
    sat: Annotated[str | None, typer.Option("--sat", metavar="SAT", help="If several entries have candidates.")] = None,
    sites: Annotated[Path | None, typer.Option("--sites", metavar="FILE", help="STRF's list of sites.")] = None,
    site: SiteOption = None,
    fit_time: Annotated[bool, typer.Option("--fit-time", help="Also fit how late each runs on its track.")] = False,
    robust: Annotated[bool, typer.Option("--robust", help="Leave stray points out.")] = False,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Draw the curves, as .svg, .png or .pdf.")
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option("--write", metavar="FILE", help="Save the best, corrected in time: two lines, or OMM as .json."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--start", metavar="TIME", help="From when to look for the pass that would decide.")
    ] = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Rank the objects of a launch against measured frequencies, to find which is ours."""
    needs_config = not (files and elements and (site or sites))
    loaded = require_config(config)[1] if config or (needs_config and find_config(None)) else None
    home = parse_site(site) if site else site_of(loaded.station) if loaded else None
    start_s = parse_time(start, "--start") if start else None
    inputs = {Path(each).resolve() for each in (*(files or ()), *(elements or ()), *filter(None, [sites, config]))}
    for flag, path in ("--plot", plot), ("--write", write):
        if path and path.resolve() in inputs:
            raise InputError(f"{flag}: {path} is read by this command. Name another file.")
    entry = _entry(loaded, sat, needed=not files)
    ranking: Ranking | None
    if files:
        find_site = _site_finder(sites, home)
        paths = {path.resolve(): path for path in files}.values()
        measured = Measurements.of(point for path in paths for point in read_measurements(path, find_site))
        wanted = read_candidates(candidates) if candidates else entry.candidates if entry and not elements else ()
        sets = _sets(open_catalog(loaded, elements, state_dir, as_listed=True), wanted)
        if not (ranking := rank(sets, measured, free_time=fit_time or write is not None, robust=robust)):
            raise InputError("No candidate was in the sky when these were measured. Check the elements and the times.")
        if len(ranking.fits) < len(sets):
            warn(f"{len(sets) - len(ranking.fits)} of {len(sets)} sets are left out: not in the sky, or decayed.")
        words = [ranking.verdict]
    else:
        assert loaded and entry
        entry = entry.model_copy(update={"candidates": read_candidates(candidates)}) if candidates else entry
        folder = open_station(config, state_dir)[1]
        catalog = open_catalog(loaded, elements, folder, as_listed=True)
        standing = Search(loaded, entry, folder).standing(catalog, start_s or time.time())
        measured, ranking, words, robust = standing.measured, standing.followed, [standing.verdict], True
        if ranking is None:
            if plot or write:
                raise InputError(f"There is nothing to draw or to write yet. {standing.verdict}")
            return _show([(each.norad_id, each.name, None, None, None) for each in standing.order], words, format)
        words += [f"Settle it with `gsd settle {shlex.quote(entry.label)}`."] * standing.is_clear

    _warn_of_points(ranking, measured, robust)
    if not ranking.is_clear or files:
        last_s, horizon = float(measured.time_s[-1]), horizon_of(loaded.station) if loaded and not site else Horizon()
        start_s = start_s or (time.time() if 0 < time.time() - last_s < _CURRENT_S else last_s + _PASS_S)
        words.append(advise_pass(ranking, home or measured.sites[measured.site[-1]], horizon, start_s))
    if plot:
        from gsd.cli.doppler_plot import plot_ranking

        plot_ranking(ranking, measured, plot)
    if write:
        words.append(_write(ranking, write))
    rows = [
        (
            each.elements.norad_id,
            each.elements.name,
            round(each.rms_hz, 1),
            round(each.frequency_hz),
            round(each.late_s, 2),
        )
        for each in ranking.fits
    ]
    _show(rows, words, format)


def _entry(config: "Config | None", name: str | None, *, needed: bool) -> "SatelliteConfig | None":
    entries = [each for each in (config.satellite if config else ()) if each.candidates]
    fitting = [each for each in entries if name is None or plain(each.label) == plain(name)]
    if len(fitting) == 1:
        return fitting[0]
    if entries and (needed or name):
        raise InputError(f"Name the satellite with --sat: {' or '.join(each.label for each in entries)}.")
    if needed or name:
        raise InputError("Name files of measurements, or a config (-c FILE) in which a satellite has candidates.")
    return None


def _sets(catalog: Catalog, wanted: Sequence[int | str]) -> list[Elements]:
    if missing := [str(each) for each in wanted if not select(catalog, [each])]:
        if len(missing) == len(wanted):
            raise InputError(f"The elements have nothing of {', '.join(missing[:10])}. Add a file that has.")
        warn(f"the elements have nothing of {', '.join(missing[:10])}.")
    return select(catalog, wanted) if wanted else list(catalog)


def _site_finder(sites: Path | None, home: Site | None) -> SiteFinder:
    listed, unlisted = read_sites(sites) if sites else {}, set[int]()

    def find(number: int | None) -> Site:
        if number in listed:
            return listed[number]
        if number is not None and sites:
            raise InputError(f"site {number} is not in {sites}. Add it there.")
        unlisted.update(filter(None, [number]))
        if len(unlisted) > 1:
            raise InputError(f"the measurements are from sites {sorted(unlisted)}. Say where, with --sites FILE.")
        if home is None:
            flags = "--site LAT,LON or a config (-c FILE)" if number is None else "--sites FILE or --site LAT,LON"
            raise InputError(f"say where this was measured, with {flags}.")
        return home

    return find


def _warn_of_points(ranking: Ranking, measured: Measurements, robust: bool) -> None:
    if len(rows := np.flatnonzero(ranking.stray)):
        where = [
            (measured.places and measured.places[row]) or format_time(measured.time_s[row])
            for row in rows[:_STRAYS_SHOWN]
        ]
        more = f" and {len(rows) - _STRAYS_SHOWN} more" if len(rows) > _STRAYS_SHOWN else ""
        remedy = "They are left out." if robust else "--robust leaves them out."
        warn(f"stray points, {len(rows)} of {len(measured)}: {'; '.join(where)}{more}. {remedy}")
    for warning in ranking.warnings:
        warn(warning)
    if (age_days := ranking.best.elements.age_days(measured.middle_s)) > _OLD_DAYS:
        warn(f"the elements are {age_days:.0f} days from the measurements. Get some from nearer that date.")


def _write(ranking: Ranking, path: Path) -> str:
    if not ranking.can_be_followed:
        raise InputError(f"{path} is not written. {' '.join([ranking.verdict, *ranking.warnings])}")
    corrected = ranking.best.corrected
    # Programs take the newest of two sets, so this one must be newer than the one that it corrects.
    with contextlib.suppress(InputError):
        corrected = at_epoch(corrected, max(float(ranking.heard.time_s[-1]), ranking.best.elements.epoch_s + 60))
    write_durably(path, (as_json if path.suffix.lower() == ".json" else as_tle)(corrected).encode())
    return f"{path} has {corrected.label}, moved by {ranking.best.late_s:+.1f} s."


def _show(rows: Sequence[Sequence[object]], words: list[str], format: Format) -> None:
    print_values(rows, _COLUMNS, format)
    sys.stdout.flush()
    table = format is Format.table
    print("\n" * table + "\n".join(map(printable, filter(None, words))), file=sys.stdout if table else sys.stderr)

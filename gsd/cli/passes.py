"""`gsd passes`."""

import sys
from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from gsd.cli.options import ConfigOption, Format, PassFormat, StateDirOption
from gsd.cli.output import print_values, warn
from gsd.cli.pass_options import (
    ElementsOption,
    HoursOption,
    MinElevationOption,
    PassQuery,
    SiteOption,
    SkylineOption,
    StartOption,
    resolve_query,
)
from gsd.errors import InputError
from gsd.orbit.geometry import look
from gsd.orbit.passes import Pass, Passes
from gsd.text import csv_text
from gsd.times import iso_times, to_datetime
from gsd.typed.moments import read_moment, read_zone

if TYPE_CHECKING:
    from gsd.config.satellite import SatelliteConfig
    from gsd.orbit.earth import Floats

COLUMNS = (
    "norad_id",
    "name",
    "aos",
    "tca",
    "los",
    "duration_s",
    "max_elevation_deg",
    "aos_azimuth_deg",
    "los_azimuth_deg",
    "aos_clipped",
    "los_clipped",
)
LINK_COLUMNS = ("best_margin_db", "capacity_bytes")
_BATCH = 10_000
_SAMPLES = 201


def passes_command(
    satellites: Annotated[
        list[str] | None, typer.Argument(metavar="[SAT]...", help="Names or catalogue numbers. All, if left out.")
    ] = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    start: StartOption = None,
    hours: HoursOption = 24,
    min_elevation: MinElevationOption = None,
    skyline: SkylineOption = None,
    tz: Annotated[
        str | None, typer.Option("--tz", metavar="ZONE", help="For the table: Europe/Berlin, or local.")
    ] = None,
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE.svg", help="Also draw them on the sky.")] = None,
    state_dir: StateDirOption = None,
    format: Annotated[PassFormat, typer.Option("--format", help="How to print the rows.")] = PassFormat.table,
) -> None:
    """List passes. With a config, also what each would carry."""
    zone = _zone(tz)
    if plot is not None and plot.suffix.lower() != ".svg":
        raise InputError(f"--plot: {plot} must end in .svg.")
    query = resolve_query(
        config=config,
        elements=elements,
        site=site,
        start=start,
        hours=hours,
        min_elevation=min_elevation,
        skyline=skyline,
        state_dir=state_dir,
    )
    if start:
        _tell_how_start_was_read(start, query.start_s, zone)
    passes = query.passes(query.select(satellites or []))
    if plot is not None:
        from gsd.cli.skyplot import sky_plot

        plot.write_text(sky_plot(passes, query), encoding="utf-8")
    columns = COLUMNS + LINK_COLUMNS * bool(query.config)
    if format is PassFormat.ics:
        from gsd.cli.calendar import calendar_lines

        sys.stdout.buffer.writelines(calendar_lines(passes, query.site))
    elif format is PassFormat.csv and not query.config:
        _print_plain_csv(passes)
    elif format is PassFormat.table:
        heads = (
            "norad_id",
            "name",
            f"rise ({tz or 'UTC'})",
            "top",
            "set",
            "length",
            "max_el",
            "rise_az",
            "set_az",
            "note",
            *columns[len(COLUMNS) :],
        )
        print_values(_for_people(passes, query, zone), heads, Format.table, empty=f"No pass in these {hours:g} hours.")
    else:
        print_values(_rows(passes, query), columns, Format(format))


def _zone(name: str | None) -> tzinfo | None:
    try:
        return None if name and name.lower() == "local" else read_zone(name or "UTC")
    except InputError as error:
        raise InputError(f"--tz: {error}") from None


def _tell_how_start_was_read(start: str, start_s: float, zone: tzinfo | None) -> None:
    there = to_datetime(start_s).astimezone(zone)
    if there.utcoffset() and not read_moment(start).has_zone:
        warn(
            f"--start has no zone, so it is read as UTC, which is {there:%Y-%m-%d %H:%M} in {there.tzinfo}. "
            f"For the time there, put {zone or there.strftime('UTC%z')} after it."
        )


def _batches(passes: Passes) -> Iterator[tuple[Passes, list[list[Any]]]]:
    """The columns from `aos` on. In batches, so that a long list takes no more memory than a short one."""
    for first in range(0, len(passes), _BATCH):
        batch = passes[first : first + _BATCH]
        found = batch.columns
        numbers: list[Floats] = [(found["los_s"] - found["aos_s"]).round(3), found["max_elevation_deg"].round(3)]
        numbers += [found[name].round(3) % 360 for name in ("aos_azimuth_deg", "los_azimuth_deg")]
        times = [iso_times(found[name]) for name in ("aos_s", "tca_s", "los_s")]
        yield (
            batch,
            [
                *times,
                *(each.tolist() for each in numbers),
                found["aos_clipped"].tolist(),
                found["los_clipped"].tolist(),
            ],
        )


def _print_plain_csv(passes: Passes) -> None:
    """Several times faster than the csv module, which would take longer than the search."""
    print(",".join(COLUMNS))
    names = np.array([f"{each.norad_id},{csv_text(each.name)}" for each in passes.satellites], object)
    truth = ("false", "true")
    for batch, columns in _batches(passes):
        sys.stdout.write(
            "".join(
                [
                    f"{name},{aos},{tca},{los},{length:.3f},{top:.3f},{rise:.3f},{set_:.3f},{truth[early]},{truth[late]}\n"
                    for name, aos, tca, los, length, top, rise, set_, early, late in zip(
                        names[batch.columns["satellite"]], *columns, strict=True
                    )
                ]
            )
        )


def _rows(passes: Passes, query: PassQuery) -> Iterator[tuple[Any, ...]]:
    configured = query.configured()
    for batch, columns in _batches(passes):
        for pass_, values in zip(batch, zip(*columns, strict=True), strict=True):
            link = _link(pass_, query, configured.get(pass_.elements.norad_id))
            yield (pass_.elements.norad_id, pass_.elements.name, *values, *link)


def _link(pass_: Pass, query: PassQuery, listed: "SatelliteConfig | None") -> tuple[float | None, ...]:
    """A satellite that the config does not list is taken to be like its first, by the schedule's quicker sums."""
    if query.config is None or not query.config.satellite:
        return (None, None) * bool(query.config)
    from gsd.plan.rates import link_rates
    from gsd.plan.table import build_table

    if listed:
        table = build_table(
            query.config, listed, pass_.elements, pass_.aos_s, pass_.los_s, max(1.0, pass_.duration_s / 3600)
        )
        return round(float(table.downlink_margin_db.max()), 2), table.capacity_bytes
    seen = look(pass_.elements, query.site, pass_.aos_s + (np.arange(_SAMPLES) + 0.5) * pass_.duration_s / _SAMPLES)
    rates = link_rates(query.config, query.config.satellite[0], seen)
    return round(float(rates.downlink_margin_db.max()), 2), round(rates.downlink_bytes_s.mean() * pass_.duration_s)


def _for_people(passes: Passes, query: PassQuery, zone: tzinfo | None) -> Iterator[tuple[Any, ...]]:
    for pass_, row in zip(passes, _rows(passes, query), strict=True):
        rise, top, end = (to_datetime(round(each)).astimezone(zone) for each in (pass_.aos_s, pass_.tca_s, pass_.los_s))
        minutes, seconds = divmod(round(pass_.duration_s), 60)
        note = ", ".join(["already up"] * pass_.aos_clipped + ["still up"] * pass_.los_clipped)
        times = (f"{rise:%Y-%m-%d %H:%M:%S}", f"{top:%H:%M:%S}", f"{end:%H:%M:%S}", f"{minutes:2}:{seconds:02}")
        angles = (round(pass_.max_elevation_deg, 1), round(pass_.aos_azimuth_deg), round(pass_.los_azimuth_deg))
        yield (*row[:2], *times, *angles, note, *row[len(COLUMNS) :])

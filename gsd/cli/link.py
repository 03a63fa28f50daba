"""`gsd table` and `gsd budget`."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import typer

from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, require_config
from gsd.cli.output import print_values, warn
from gsd.cli.pass_options import (
    ElementsOption,
    MinElevationOption,
    PassQuery,
    SiteOption,
    SkylineOption,
    StartOption,
    resolve_query,
)
from gsd.config.satellite import ModeConfig, SatelliteConfig
from gsd.errors import InputError
from gsd.link.budget import Budget, downlink_budget, uplink_budget
from gsd.link.sight import Sight
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import downlink_hz, look, uplink_hz
from gsd.orbit.passes import Pass
from gsd.plan.entries import Entry, entries_called, pick_entry
from gsd.plan.table import build_table, row_times_s
from gsd.satellite_names import plain, well_known_number
from gsd.times import iso_times

_DECIMALS = {
    "azimuth_deg": 4,
    "elevation_deg": 4,
    "range_km": 3,
    "range_rate_km_s": 6,
    "downlink_hz": 1,
    "uplink_hz": 1,
    "downlink_margin_db": 2,
    "uplink_margin_db": 2,
    "rotor_azimuth_deg": 2,
    "rotor_elevation_deg": 2,
}
TABLE_COLUMNS = ("pass", "time", *_DECIMALS)
_MAX_ROWS_A_PASS = 2_000_000
_SEARCH_HOURS = 30 * 24


def table_command(
    satellite: Annotated[str, typer.Argument(metavar="SAT", help="A name or a catalogue number.")],
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    start: StartOption = None,
    hours: Annotated[float | None, typer.Option("--hours", metavar="H", help="Every pass in so many hours.")] = None,
    min_elevation: MinElevationOption = None,
    skyline: SkylineOption = None,
    passes: Annotated[
        int | None, typer.Option("--passes", metavar="N", min=1, help="The first N. One, without --hours.")
    ] = None,
    step: Annotated[float, typer.Option("--step", metavar="S", help="Seconds between rows.")] = 1,
    downlink: Annotated[
        float | None,
        typer.Option(
            "--downlink", metavar="HZ", help="Without Doppler. In a transponder, the uplink is made to match."
        ),
    ] = None,
    transmitter: Annotated[
        str | None, typer.Option("--transmitter", metavar="TEXT", help="Which of its entries, if it has several.")
    ] = None,
    uplink: Annotated[float | None, typer.Option("--uplink", metavar="HZ", help="Without Doppler.")] = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Print a pass row by row: angles and Doppler, and with a config, margins and the rotor's path."""
    if not 0.01 <= step <= 86400:
        raise InputError(f"--step: {step:g} must be from 0.01 to 86400 seconds.")
    for flag, frequency_hz in (("--downlink", downlink), ("--uplink", uplink)):
        if frequency_hz is not None and not 1e6 <= frequency_hz < 3e11:
            raise InputError(
                f"{flag}: {frequency_hz:g} is not a frequency in hertz. Write 435.103 MHz as 435103000 or 435.103e6."
            )
    window_hours = _SEARCH_HOURS + 12 * (passes or 0) if hours is None else hours
    query = resolve_query(
        config=config,
        elements=elements,
        site=site,
        start=start,
        hours=window_hours,
        min_elevation=min_elevation,
        skyline=skyline,
        state_dir=state_dir,
    )
    orbit = query.select([satellite])[0]
    known = _entry(query, satellite, orbit, transmitter, downlink)
    if known and known.min_elevation_deg is not None:
        if min_elevation is None:
            query = replace(query, horizon=replace(query.horizon, min_elevation_deg=known.min_elevation_deg))
        else:
            known = known.model_copy(update={"min_elevation_deg": None})
    if known and downlink and not uplink and (edges_hz := known.passband_hz):
        if edges_hz[0] <= downlink <= edges_hz[1]:
            uplink = known.uplink_for_hz(downlink)
        else:
            passband = f"the passband of {known.label}, {edges_hz[0]:.0f} to {edges_hz[1]:.0f} Hz"
            warn(f"--downlink: {downlink:.0f} is outside {passband}, so no uplink matches it.")
            known = known.model_copy(update={"uplink_mhz": None})
    chosen = list(query.passes([orbit])[: passes or (1 if hours is None else None)])
    if any(each.duration_s / step > _MAX_ROWS_A_PASS for each in chosen):
        raise InputError(
            f"A pass of {orbit.label} would have over {_MAX_ROWS_A_PASS:,} rows. Give --hours, or a longer --step."
        )
    given = {name: hertz / 1e6 for name, hertz in (("downlink_mhz", downlink), ("uplink_mhz", uplink)) if hertz}
    if known is None and query.config:
        # An unlisted satellite is taken to be like the first that is listed.
        known = next(iter(query.config.satellite), None) or (
            SatelliteConfig(name="unlisted", downlink_mhz=downlink / 1e6) if downlink else None
        )
    known = known and known.model_copy(update=given)
    rows = (
        row
        for number, each in enumerate(chosen, 1)
        for row in _rows(number, each, query, known, step, downlink, uplink)
    )
    print_values(rows, TABLE_COLUMNS, format, empty=f"{orbit.label} has no pass in {window_hours:g} hours.")


def _entry(
    query: PassQuery, asked: str, orbit: Elements, transmitter: str | None, downlink_hz: float | None
) -> SatelliteConfig | None:
    """Of the satellite's entries, the one that is named, or else the one that has this downlink."""
    own = [each for each in query.entries() if each[1].norad_id == orbit.norad_id]
    if not own:
        return None
    wanted = asked if entries_called(own, asked) else str(orbit.norad_id)
    if downlink_hz and transmitter is None:

        def outside_hz(entry: Entry) -> float:
            return max(abs(downlink_hz - entry[0].downlink_mhz * 1e6) - (entry[0].passband_khz or 0) * 500, 0)

        return min(entries_called(own, wanted), key=outside_hz)[0]
    return pick_entry(own, wanted, transmitter=transmitter)[0]


def _rows(
    number: int,
    pass_: Pass,
    query: PassQuery,
    satellite: SatelliteConfig | None,
    step_s: float,
    down_hz: float | None,
    up_hz: float | None,
) -> Iterator[tuple[Any, ...]]:
    # Whole milliseconds, so that each row is for the very time that it shows.
    start_s, end_s = math.ceil(pass_.aos_s * 1000) / 1000, math.floor(pass_.los_s * 1000) / 1000
    if query.config and satellite:
        table = build_table(query.config, satellite, pass_.elements, start_s, end_s, step_s)
        time_s, values = table.time_s, {name: getattr(table, name) for name in _DECIMALS}
    else:
        seen = look(pass_.elements, query.site, time_s := row_times_s(start_s, end_s, step_s))
        values = {name: getattr(seen, name, None) for name in _DECIMALS}
        values["downlink_hz"] = downlink_hz(down_hz, seen.range_rate_km_s) if down_hz else None
        values["uplink_hz"] = uplink_hz(up_hz, seen.range_rate_km_s) if up_hz else None
    # The table's own last row is at the set, less than a step after the one before.
    count = len(time_s) - (time_s[-1] - time_s[-2] < step_s - 1e-3)
    columns = [
        [None] * count if each is None else each[:count].round(_DECIMALS[name]).tolist()
        for name, each in values.items()
    ]
    return zip([number] * count, iso_times(time_s[:count]), *columns, strict=True)


def budget_command(
    config: ConfigOption = None,
    altitude_km: Annotated[float, typer.Option("--altitude-km", metavar="H", help="Of the satellite.")] = 800,
    elevation: Annotated[float, typer.Option("--elevation", metavar="DEG", help="At which the station sees it.")] = 10,
    sat: Annotated[
        str | None, typer.Option("--sat", metavar="SAT", help="One of the config's. Its first, if left out.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Show the link budget in both directions, term by term, with antenna and radio spot on."""
    path, loaded = require_config(config)
    if not (50 <= altitude_km <= 1e6 and 0 <= elevation <= 90):
        raise InputError("--altitude-km must be from 50 to 1000000, and --elevation from 0 to 90.")
    fitting = [each for each in loaded.satellite if sat is None or plain(sat) in (plain(each.label), each.key)]
    if not fitting and (number := well_known_number(sat or "")):
        fitting = [each for each in loaded.satellite if (each.norad_id or well_known_number(each.label)) == number]
    if not fitting:
        raise InputError(
            f"{path} has no such [[satellite]]. It has: {', '.join(each.label for each in loaded.satellite) or 'none'}."
        )
    satellite, aim_deg = fitting[0], loaded.downlink.antenna and loaded.downlink.antenna.aim_deg
    sight = Sight.from_altitude(altitude_km, elevation, aim_deg[0] if aim_deg else 0)
    mode = satellite.all_modes[0]
    terms = {
        "uplink": _terms(uplink_budget(loaded, satellite, sight), mode, sight) if satellite.uplink_mhz else None,
        "downlink": _terms(downlink_budget(loaded, satellite, sight), mode, sight),
    }
    if format is Format.json:
        print(json.dumps(terms, indent=1))
    else:
        up, down = terms["uplink"] or {}, terms["downlink"] or {}
        print_values(
            ((name, up.get(name), value) for name, value in down.items()), ("term", "uplink", "downlink"), format
        )


def _terms(budget: Budget, mode: ModeConfig, sight: Sight) -> dict[str, float]:
    terms = {
        "range_km": sight.range_km,
        **vars(budget),
        "carrier_dbw": budget.carrier_dbw,
        "noise_dbw": budget.noise_dbw,
        "bit_rate": mode.bit_rate,
        "code_rate": mode.code_rate,
        "ebn0_db": budget.ebn0_db(mode.data_rate),
        "required_ebn0_db": mode.required_ebn0_db,
        "margin_db": budget.margin_db(mode),
    }
    return {name: round(float(np.asarray(value)), 3) + 0.0 for name, value in terms.items()}

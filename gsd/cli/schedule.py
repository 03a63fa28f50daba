"""`gsd schedule`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, require_config
from gsd.cli.output import print_values, warn
from gsd.cli.pass_options import ElementsOption, HoursOption, MinElevationOption, SiteOption, StartOption, resolve_query
from gsd.config.model import Config
from gsd.errors import InputError
from gsd.files import write_durably
from gsd.paths import state_directory
from gsd.plan.contact import name_of
from gsd.plan.entries import pick_entry
from gsd.plan.satellite_plan import Step, plan_file, satellite_plan
from gsd.plan.schedule import Wishes, plan_schedule
from gsd.station.core.saved_state import read_saved
from gsd.station.jobs.ui_frames import stored_frames
from gsd.station.planning import known_satellites
from gsd.store.database import Database
from gsd.store.journal import Journal
from gsd.store.mailbox import Mailbox
from gsd.times import format_time

COLUMNS = ("norad_id", "name", "start", "end", "capacity_bytes", "max_elevation_deg", "forced")
LEFT_OUT_COLUMNS = ("norad_id", "name", "start", "end", "max_elevation_deg", "reason")


def schedule_command(
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    start: StartOption = None,
    hours: HoursOption = 24,
    min_elevation: MinElevationOption = None,
    left_out: Annotated[bool, typer.Option("--left-out", help="Only the passes left out, and why.")] = False,
    for_satellite: Annotated[
        str | None, typer.Option("--for", metavar="SAT", help="That satellite's own plan: windows, modes and power.")
    ] = None,
    write: Annotated[Path | None, typer.Option("--write", metavar="FILE", help="Save that plan, as CSV.")] = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Plan the contacts as the daemon would, and say why each other pass is left out."""
    if write and not for_satellite:
        raise InputError("--write saves a satellite's own plan. Name the satellite with --for SAT.")
    if for_satellite and left_out:
        raise InputError("Give --for or --left-out, not both.")
    path = require_config(config)[0]
    query = resolve_query(
        config=path,
        elements=elements,
        site=site,
        start=start,
        hours=hours,
        min_elevation=min_elevation,
        state_dir=state_dir,
    )
    assert query.config is not None
    if not query.configured():
        query.select([each.key for each in query.config.satellite])
        raise InputError(f"{path} has no [[satellite]] to plan for.")
    query.warn_of_age([query.catalog.find(each.key) for each in query.configured().values()])
    wishes = stored_wishes(query.config, state_directory(state_dir, query.config.station.state_dir), query.start_s)
    schedule = plan_schedule(query.config, query.catalog, query.start_s, query.end_s, wishes)
    for problem in schedule.problems:
        warn(problem)
    if for_satellite:
        norad_id = pick_entry(known_satellites(query.config, query.catalog), for_satellite)[1].norad_id
        steps = satellite_plan(query.config, (each for each in schedule.contacts if each.norad_id == norad_id))
        if write:
            write_durably(write, plan_file(steps))
        print_values(steps, Step._fields, format, empty=f"No contact with {for_satellite} in these {hours:g} hours.")
        return
    exact = format is not Format.table
    if not left_out:
        rows = [
            (
                each.norad_id,
                each.name,
                format_time(each.start_s, milliseconds=exact),
                format_time(each.end_s, milliseconds=exact),
                each.capacity_bytes,
                round(each.pass_.max_elevation_deg, 1),
                each.forced,
            )
            for each in schedule.contacts
        ]
        print_values(rows, COLUMNS, format, empty=f"No contact in these {hours:g} hours.")
    if left_out or (format is Format.table and schedule.left_out):
        print("" if left_out else "\nLeft out:\n", end="")
        reasons = [
            (
                each.pass_.elements.norad_id,
                name_of(each.satellite, each.pass_.elements),
                format_time(each.pass_.aos_s),
                format_time(each.pass_.los_s),
                round(each.pass_.max_elevation_deg, 1),
                each.reason,
            )
            for each in schedule.left_out
        ]
        print_values(reasons, LEFT_OUT_COLUMNS, format, empty="No pass is left out.")


def stored_wishes(config: Config, state_dir: Path, now_s: float) -> Wishes:
    """The queue and the operator's choices, if the station has any state."""
    if not (state_dir / "gsd.db").exists():
        return Wishes()
    with contextlib.closing(Database.open(state_dir)) as database:
        saved = read_saved(Journal(database))
        waiting = (each for each in stored_frames(Journal(database)).values() if now_s <= each.expires_s)
        return Wishes(
            frames=frozenset((each.norad_id, each.channel) for each in waiting),
            entries=tuple(saved.entries),
            uploads=tuple(Mailbox(database, state_dir, config.retention).pending_uploads()),
            skipped=tuple(saved.skipped),
            forced=tuple(saved.forced),
            used_today_wh=saved.energy_used_wh if saved.energy_day == now_s // 86400 else 0.0,
            assignment=saved.assignment if config.network.enabled else None,
        )

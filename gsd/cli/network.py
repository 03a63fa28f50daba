"""`gsd network`."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer

from gsd.cli.options import ConfigOption, Format, FormatOption, require_config
from gsd.cli.output import print_values, warn
from gsd.cli.pass_options import ElementsOption, StartOption, resolve_query
from gsd.cli.watch import broker_settings
from gsd.config.services import MqttConfig
from gsd.errors import InputError
from gsd.logs import LogFormat, start_logging
from gsd.network.solver import plan_network
from gsd.plan.assignment import Announcement
from gsd.plan.changeover import changeover_s
from gsd.plan.schedule import all_offers
from gsd.serve.thread import until_stopped
from gsd.times import format_time

network_command = typer.Typer(help="Plan for many stations that share satellites.", no_args_is_help=True)

_Hours = Annotated[float, typer.Option("--hours", metavar="H", min=0.001, max=24, help="How far ahead to plan.")]
_TimeLimit = Annotated[float, typer.Option("--time-limit", metavar="S", min=0.1, max=86400, help="For the solver.")]


@network_command.command("plan")
def _plan(
    configs: Annotated[list[Path], typer.Argument(metavar="CONFIG...", help="One for each station.")],
    elements: ElementsOption = None,
    start: StartOption = None,
    hours: _Hours = 24,
    time_limit: _TimeLimit = 60,
    format: FormatOption = Format.table,
) -> None:
    """Print the plan for these stations, taking it that each has files to send."""
    stations: dict[str, Announcement] = {}
    for path in configs:
        query = resolve_query(config=path, elements=elements, site=None, start=start, hours=hours, min_elevation=None)
        assert query.config is not None
        start = format_time(query.start_s, milliseconds=True)
        if (name := query.config.station.topic_name) in stations:
            raise InputError(f"{path}: there is a station {name} already. Give each its own station.name.")
        offers, problems = all_offers(query.config, query.catalog, query.start_s, query.end_s)
        stations[name] = Announcement(changeover_s=changeover_s(query.config), offers=offers)
        for problem in problems:
            warn(f"{path}: {problem}")
    plan = plan_network(stations, query.start_s, query.end_s, time_limit)
    rows = [
        (name, slot.norad_id, role, format_time(slot.start_s), format_time(slot.end_s))
        for name, assignment in plan.assignments.items()
        for role, slots in (("listen", assignment.contacts), ("send", assignment.turns))
        for slot in slots
    ]
    print_values(
        sorted(rows, key=lambda row: row[3]),
        ("station", "norad_id", "role", "start", "end"),
        format,
        empty="No contact.",
    )
    volumes = (
        f"{plan.volume_bytes / 1e6:.1f} MB, beside {plan.alone_bytes / 1e6:.1f} MB with each station planning alone"
    )
    print(f"{volumes}. The gap to the solver's bound is {plan.gap:.2%}.", file=sys.stderr)


@network_command.command("serve")
def _serve(
    broker: Annotated[str | None, typer.Option("--broker", metavar="URL", help="Such as mqtt://host:1883.")] = None,
    username: Annotated[str | None, typer.Option("--username", help="At the broker.")] = None,
    password_file: Annotated[
        Path | None, typer.Option("--password-file", metavar="FILE", help="Or $GSD_MQTT_PASSWORD.")
    ] = None,
    ca_file: Annotated[Path | None, typer.Option("--ca-file", metavar="FILE", help="For mqtts://.")] = None,
    hours: _Hours = 12,
    time_limit: _TimeLimit = 30,
    config: ConfigOption = None,
    log_format: Annotated[
        LogFormat | None, typer.Option("--log-format", help="Console on a terminal, else JSON.")
    ] = None,
) -> None:
    """Coordinate the stations that announce themselves on a broker, until SIGTERM or Ctrl-C."""
    from gsd.network.coordinator import Coordinator
    from gsd.serve.thread import new_loop

    base = require_config(config)[1].mqtt if config or not broker else MqttConfig()
    settings = broker_settings(base, url=broker, username=username, password_file=password_file, ca_file=ca_file)
    start_logging(log_format)

    async def serve() -> None:
        async with asyncio.TaskGroup() as tasks:
            running = tasks.create_task(Coordinator(hours * 3600, time_limit).run(settings))
            await until_stopped()
            running.cancel()

    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(serve())

"""`gsd history` and `gsd dashboard`."""

import asyncio
import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from gsd.api import messages
from gsd.api.commands import explain
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, find_state, require_config
from gsd.cli.output import print_rows
from gsd.config.services import MqttConfig, WebConfig
from gsd.errors import InputError
from gsd.store.database import Database
from gsd.store.journal import Journal


def history_command(
    limit: Annotated[int, typer.Option("--limit", metavar="N", min=1, max=10**9, help="The newest N.")] = 30,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List past contacts: what was predicted, beside what was achieved."""
    folder, records = find_state(config, state_dir), []
    if (folder / "gsd.db").exists():
        with contextlib.closing(Database.open(folder)) as database:
            records = Journal(database).contacts(limit)
    rows = [messages.ContactRecord.model_validate_json(each).model_dump(mode="json") for each in records]
    print_rows(
        rows, list(messages.ContactRecord.model_fields), format, empty=f"No contact is recorded in {folder} yet."
    )


def dashboard_command(
    broker: Annotated[str | None, typer.Option("--broker", metavar="URL", help="Such as mqtt://host:1883.")] = None,
    listen: Annotated[
        str | None, typer.Option("--listen", metavar="HOST:PORT", help="127.0.0.1:8074, if left out.")
    ] = None,
    username: Annotated[str | None, typer.Option("--username", help="At the broker.")] = None,
    password_file: Annotated[
        Path | None, typer.Option("--password-file", metavar="FILE", help="Or $GSD_MQTT_PASSWORD.")
    ] = None,
    ca_file: Annotated[Path | None, typer.Option("--ca-file", metavar="FILE", help="For mqtts://.")] = None,
    cert_file: Annotated[
        Path | None, typer.Option("--cert-file", metavar="FILE", help="Serve the page over TLS with this certificate.")
    ] = None,
    key_file: Annotated[Path | None, typer.Option("--key-file", metavar="FILE", help="Its private key.")] = None,
    config: ConfigOption = None,
) -> None:
    """Serve the page for the stations on a broker, from any machine."""
    from gsd.logs import start_logging
    from gsd.mqtt.mirror import Mirror
    from gsd.serve.thread import new_loop, until_stopped
    from gsd.web.listener import open_listener, url_of
    from gsd.web.server import Dashboard

    loaded = require_config(config)[1] if config or not broker else None
    mqtt = broker_settings(
        loaded.mqtt if loaded else MqttConfig(),
        url=broker,
        username=username,
        password_file=password_file,
        ca_file=ca_file,
    )
    try:
        web = WebConfig.model_validate(
            (loaded.web.model_dump() if loaded else {})
            | {"listen": listen or "127.0.0.1:8074"}
            | ({"cert_file": cert_file, "key_file": key_file} if cert_file or key_file else {})
        )
    except ValidationError as error:
        raise InputError(f"--{explain(error)}") from None
    start_logging(None)

    async def serve() -> None:
        dashboard = Dashboard(web, mirror := Mirror(None))
        with open_listener(web.listen, "--listen") as listener:
            print(f"The dashboard is at {url_of(listener, web.scheme)}/", file=sys.stderr, flush=True)
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(mirror.run(mqtt)), tasks.create_task(dashboard.serve(listener))]
                await until_stopped()
                for task in running:
                    task.cancel()

    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(serve())


def broker_settings(base: MqttConfig, **flags: object) -> MqttConfig:
    """For a client of the broker, with flags over the config."""
    given = {name: value for name, value in flags.items() if value is not None}
    if isinstance(url := given.get("url"), str) and "://" not in url:
        given["url"] = f"mqtt://{url}"
    try:
        settings = MqttConfig.model_validate(base.model_dump() | {"url": base.url or f"mqtt://{base.listen}"} | given)
    except ValidationError as error:
        raise InputError(f"The broker's {explain(error)}") from None
    settings.password()
    settings.tls_context()
    return settings

"""`gsd status`, `gsd history` and `gsd dashboard`."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from gsd.api import control_socket, messages
from gsd.api.commands import explain
from gsd.api.snapshot import Snapshot
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, find_state, require_config
from gsd.cli.output import print_rows
from gsd.config.services import MqttConfig, WebConfig
from gsd.errors import InputError
from gsd.store.database import Database
from gsd.store.journal import Journal
from gsd.text import printable


def status_command(
    watch: Annotated[bool, typer.Option("--watch", help="Keep it on the screen, until Ctrl-C.")] = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Show whether the station is well, what it is doing and what comes next."""
    folder = find_state(config, state_dir)
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            clear = "\x1b[H\x1b[J" * (watch and format is Format.table and sys.stdout.isatty())
            try:
                snapshot = Snapshot.model_validate_json(control_socket.ask(folder, control_socket.SNAPSHOT))
            except control_socket.NotRunning as error:
                if not watch:
                    raise
                print(f"{clear}{error}", flush=True)
            else:
                lines = [{"item": item, "value": printable(value)} for item, value in _lines(snapshot)]
                if format is Format.csv:
                    print_rows(lines, ("item", "value"), format)
                else:
                    text = "\n".join("{item:<10} {value}".format(**line) for line in lines)
                    print(clear + (snapshot.model_dump_json() if format is Format.json else text), flush=True)
            if not watch:
                return
            time.sleep(1)


def _lines(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    state, track = snapshot.state, snapshot.track
    if state is None:
        yield "station", "starting"
        return

    def left(until: datetime) -> str:
        minutes, seconds = divmod(max(round((until - snapshot.time).total_seconds()), 0), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"

    health = "needs attention" if not state.healthy else "is well, with warnings" if snapshot.alerts else "is well"
    yield "station", f"{state.station.callsign} {health}; {state.activity} at {snapshot.time:%Y-%m-%dT%H:%M:%SZ}"
    for alert in snapshot.alerts:
        yield alert.severity, alert.message
    if contact := state.contact:
        begun = state.activity == "contact"
        yield (
            "contact",
            f"{contact.name}, " + (f"{left(contact.end)} to go" if begun else f"rises in {left(contact.start)}"),
        )
    if track:
        yield (
            "satellite",
            f"azimuth {track.azimuth_deg:.0f}°, elevation {track.elevation_deg:.0f}°, Doppler "
            f"{track.doppler_hz:+.0f} Hz, margin {track.downlink_margin_db:.1f} dB",
        )
        if (tuned := track.tuned) and (tuned.by_ear or tuned.offset_hz):
            uplink = f", {tuned.uplink_hz / 1e6:.5f} up" if tuned.uplink_hz else ""
            outside = "; outside the passband" * (not tuned.in_passband)
            yield "tuned", f"{tuned.downlink_hz / 1e6:.5f} MHz down{uplink}, offset {tuned.offset_hz:+.0f} Hz{outside}"
        yield (
            "traffic",
            f"{track.frames_heard} frames heard, {track.frames_lost} lost; "
            f"{track.bytes_down:,} bytes down, {track.bytes_up:,} up",
        )
    coming = state.next
    yield (
        "next",
        f"{coming.name} in {left(coming.start)}, at {coming.start:%H:%M:%S}Z, up to {coming.max_elevation_deg:.0f}°"
        if coming
        else "no contact is planned",
    )
    yield "transmit", "allowed" if state.interlock.open else f"not now: {'; '.join(state.interlock.reasons)}"
    for device in snapshot.devices:
        readings = [
            f"{name} {hertz / 1e6:.4f} MHz"
            for name, hertz in (("down", device.downlink_hz), ("up", device.uplink_hz))
            if hertz
        ]
        readings += (
            [f"at {device.azimuth_deg:.0f}°, {device.elevation_deg:.0f}°"] if device.azimuth_deg is not None else []
        )
        yield device.name, ", ".join([device.status, *readings * (device.status == "ok")])
    if energy := state.energy:
        yield "energy", f"{energy.used_today_wh:g} of {energy.budget_wh:g} Wh used today"
    if transfers := snapshot.transfers:
        waiting, wanted = (
            sum(each.state in ("queued", "sending") for each in transfers.outbox),
            sum(each.state == "wanted" for each in transfers.downloads),
        )
        yield "files", f"{waiting} to send, {wanted} to fetch, {len(transfers.inbox)} in the inbox"
    for dropped in state.dropped:
        yield "dropped", f"{dropped.reason}: {dropped.count:,}"
    yield "dashboard", snapshot.web_url or "none"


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

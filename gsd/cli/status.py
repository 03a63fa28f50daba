"""`gsd status`."""

import contextlib
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

import typer

from gsd.api import control_socket
from gsd.api.snapshot import Snapshot
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, find_state
from gsd.cli.output import print_rows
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

"""`gsd check`, `gsd selftest` and `gsd unit`."""

import asyncio
import contextlib
import json
import re
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from drivers.devices import DeviceError
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, config_path, require_config
from gsd.cli.output import print_rows, warn
from gsd.config.load import examine_config
from gsd.config.model import Config
from gsd.errors import GsdError, InputError
from gsd.paths import shipped, state_directory
from gsd.station.checks import examine
from gsd.station.core.lock import exclusive_ports
from gsd.station.core.saved_state import is_inhibited
from gsd.station.devices.build import build_devices
from gsd.station.devices.selftest import Finding, try_devices, try_preamp
from gsd.station.devices.trial_frame import send_trial_frame
from gsd.text import printable

_MAKE_FOLDER = 'test -d "$0" || install -d -o gsd -g gsd -m 2770 "$0"'


def check_command(config: ConfigOption = None, state_dir: StateDirOption = None) -> None:
    """Check the config and all that it names, without touching any device."""
    path = config_path(config)
    loaded, problems = examine_config(path)
    if loaded is not None:
        more, notes = examine(loaded, state_directory(state_dir, loaded.station.state_dir))
        if problems:
            # A table with a mistake was examined without it, so what seems to be lacking there may not be.
            spoilt = "|".join(set(re.findall(r"(?:: |Did you mean )(\w+)[.:?]", "\n".join(problems))))
            more, notes = [each for each in more if not re.search(rf"\[({spoilt})\]|\b({spoilt})\.\w+ is e", each)], []
        problems += [each if each.startswith("/") else f"{path}: {each}" for each in more]
        for note in notes:
            warn(note)
    if problems or loaded is None:
        raise InputError("\n".join(problems))
    print(f"{path} is in order: {printable(', '.join(each.label for each in loaded.satellite))}. Next: gsd selftest")


def selftest_command(
    no_move: Annotated[bool, typer.Option("--no-move", help="Do not turn the rotor.")] = False,
    preamp: Annotated[
        bool, typer.Option("--preamp", help="Also test the preamp; you will be asked to switch it.")
    ] = False,
    transmit: Annotated[
        bool, typer.Option("--transmit", help="Also send one frame, on the first satellite's uplink.")
    ] = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Try each device, and say what to do about a failure. It transmits only with --transmit."""
    loaded = require_config(config)[1]
    inhibited = is_inhibited(state_directory(state_dir, loaded.station.state_dir))
    findings: list[Finding] = []

    def note(finding: Finding) -> None:
        findings.append(finding)
        if format is Format.table:
            print(f"{'ok' if finding.ok else 'FAILED':<7}{finding.device:<9}{printable(finding.message)}", flush=True)

    async def run(config: Config) -> None:
        with contextlib.closing(build_devices(config)) as devices:
            async for finding in try_devices(config, devices, move=not no_move):
                note(finding)
            try:
                if preamp:
                    note(await try_preamp(config, devices.radio, _ask_to_switch))
                if transmit:
                    note(await send_trial_frame(config, devices, inhibited or not all(each.ok for each in findings)))
            except DeviceError as error:
                note(Finding("radio", False, str(error)))

    with exclusive_ports(loaded):
        asyncio.run(run(loaded))
    if format is not Format.table:
        print_rows(map(asdict, findings), ("device", "ok", "message"), format)
    if failed := [each.device for each in findings if not each.ok]:
        raise GsdError(f"The self-test failed: {', '.join(dict.fromkeys(failed))}.")


async def _ask_to_switch(on: bool) -> None:
    print(f"Switch the preamp {'on' if on else 'off'}, then press Enter.", file=sys.stderr, flush=True)
    sys.stdin.readline()


def unit_command(config: ConfigOption = None) -> None:
    """Print the systemd unit for this installation."""
    path = (config or Path("/etc/gsd/gsd.toml")).absolute()
    loaded = require_config(path)[1] if path.exists() else None
    unit = shipped("systemd/gsd.service").read_text()
    unit = unit.replace(
        "/usr/local/bin/gsd run -c /etc/gsd/gsd.toml", _unit_command(sys.executable, "-m", "gsd", "run", "-c", path)
    )
    named = [path, Path(sys.prefix), Path(sys.executable), Path(__file__), *_paths_in(loaded and loaded.model_dump())]
    if at_home := _first_under(named, "/home", "/root", "/run/user"):
        unit = unit.replace("ProtectHome=yes", "ProtectHome=read-only")
        warn(f"{at_home} is in a home directory, which the user gsd must be able to enter. /opt and /srv are better.")
    if temporary := _first_under(named, "/tmp", "/var/tmp"):
        unit = unit.replace("PrivateTmp=yes", "PrivateTmp=no\nReadWritePaths=/tmp /var/tmp")
        warn(f"{temporary} is in a temporary directory, which the system may empty. /opt and /srv are better.")
    lines = "StateDirectory=gsd\n"
    for folder in filter(None, (loaded.station.state_dir, loaded.transfers.drop_folder) if loaded else ()):
        # With + it runs as root, outside the sandbox. A folder that exists keeps its owner.
        lines += f"ExecStartPre=-+{_unit_command('/bin/sh', '-c', _MAKE_FOLDER, folder)}\n"
        lines += f"ReadWritePaths={json.dumps(f'-{folder}', ensure_ascii=False).replace('%', '%%')}\n"
    print(unit.replace("StateDirectory=gsd\n", lines), end="")


def _unit_command(*words: object) -> str:
    quoted = (
        each if each.isascii() and not set(each) & set(" \"'\\") else json.dumps(each, ensure_ascii=False)
        for each in map(str, words)
    )
    return " ".join(quoted).replace("%", "%%").replace("$", "$$")


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, dict | tuple | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(each)
    elif isinstance(value, Path | str) and str(value).startswith("/") and "\0" not in str(value):
        yield Path(value)


def _first_under(paths: list[Path], *folders: str) -> Path | None:
    return next(
        (form for path in paths for form in (path, path.resolve()) if any(map(form.is_relative_to, folders))), None
    )

"""Flags that several commands share."""

import contextlib
import os
import re
import stat
import sys
import tomllib
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gsd.errors import InputError
from gsd.paths import state_directory
from gsd.text import printable

if TYPE_CHECKING:
    from gsd.config.model import Config
    from gsd.config.transfers import TransfersConfig

LAST_CONFIG = "last-config.toml"
_SYSTEM_CONFIG = Path("/etc/gsd/gsd.toml")
_SERVICE_STATE = Path("/var/lib/gsd")


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


class PassFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    ics = "ics"


ConfigOption = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The station's config.")]
StateDirOption = Annotated[Path | None, typer.Option("--state-dir", metavar="DIR", help="Where the state is kept.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]


def find_config(flag: Path | None) -> Path | None:
    """The flag, else `$GSD_CONFIG`, else the first of `./gsd.toml`, the user's and the system's that exists."""
    if named := flag or os.environ.get("GSD_CONFIG"):
        return Path(named)
    from platformdirs import user_config_path

    usual = (Path("gsd.toml"), user_config_path("gsd") / "gsd.toml", _SYSTEM_CONFIG)
    return next((path for path in usual if path.exists()), None)


def catalogue_sources(flags: Sequence[str] | None) -> Sequence[str]:
    """The flags, else `$GSD_CATALOGUE`."""
    return flags or [each for each in [os.environ.get("GSD_CATALOGUE")] if each]


def config_path(flag: Path | None) -> Path:
    if (path := find_config(flag)) is None:
        raise InputError("There is no gsd.toml here. Name a config with -c FILE, or write one with `gsd init`.")
    return path


def require_config(flag: Path | None) -> tuple[Path, "Config"]:
    """For commands that make no sense without a station."""
    from gsd.config.load import load_config

    return (path := config_path(flag)), load_config(path)


def find_state(config_flag: Path | None, state_flag: Path | None) -> Path:
    """A config that is being edited must not stand between the operator and `gsd inhibit`."""
    if state_flag:
        return state_directory(state_flag)
    if accepted := accepted_config(config_flag):
        return accepted[1]
    try:
        return open_station(config_flag, None)[1]
    except InputError as error:
        if (folder := _running_with(find_config(config_flag) or state_directory(None) / LAST_CONFIG)) is None:
            raise InputError(f"{error}\nA running daemon can be reached without its config, by --state-dir.") from None
        print(f"gsd: warning: {printable(str(error))} The daemon goes on with the config that it has.", file=sys.stderr)
        return folder


def accepted_config(config_flag: Path | None) -> tuple[dict[str, Any], Path] | None:
    """The config's plain tables and the state directory, if a daemon has started with that file as it is now.

    Checking it again would take a third of the time of `gsd status`.
    """
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError, RuntimeError):
        if path := find_config(config_flag):
            tables = tomllib.loads(path.read_text(encoding="utf-8"))
            named = tables["station"].get("state_dir") if "station" in tables else None
            folder = _state_of(path, None, named and path.absolute().parent / Path(named).expanduser())
            if (last := folder / LAST_CONFIG).samefile(path) and path.stat().st_ctime < last.lstat().st_mtime:
                return tables, folder
    return None


def _running_with(path: Path) -> Path | None:
    """The state directory of a live daemon that was started with this config, which no longer loads."""
    from gsd.api import control_socket

    named = []
    with contextlib.suppress(OSError, RuntimeError):
        lines = re.findall(r"""(?m)^[^#\n]*\bstate_dir\s*=\s*["']([^"'\n\0]+)""", path.read_text(errors="replace"))
        named = [path.parent / Path(each).expanduser() for each in lines]
    for folder in (*named, _SERVICE_STATE, state_directory(None)):
        if os.path.realpath(folder / LAST_CONFIG) == os.path.realpath(path):
            with contextlib.suppress(control_socket.NotRunning):
                control_socket.ask(folder, control_socket.SNAPSHOT)
                return folder
    return None


def open_station(config_flag: Path | None, state_flag: Path | None) -> tuple["Config | None", Path]:
    """The config, if there is one, and the state directory."""
    if config_flag is None and (state_flag or not find_config(None)):
        # The state directory knows the config that the daemon last ran with.
        last_used = state_directory(state_flag) / LAST_CONFIG
        config_flag = last_used.resolve() if os.access(last_used, os.R_OK) else None
    config = require_config(config_flag)[1] if find_config(config_flag) else None
    return config, _state_of(find_config(config_flag), state_flag, config.station.state_dir if config else None)


def _state_of(config: Path | None, state_flag: Path | None, named: Path | None) -> Path:
    # With the system's config goes the service's state.
    of_service = config == _SYSTEM_CONFIG and _SERVICE_STATE.is_dir()
    folder = state_directory(state_flag, named or (_SERVICE_STATE if of_service else None))
    if os.access(folder, os.F_OK) and folder.stat().st_mode & stat.S_ISGID:
        os.umask(0o007)  # It is shared with the service's user, who must be able to change what we write.
    return folder


def read_upload(path: Path, transfers: "TransfersConfig") -> bytes:
    """A file to send, refused unread if it is too large."""
    try:
        with path.open("rb") as file:
            transfers.check_size(path, path.stat().st_size)
            body = file.read(transfers.max_upload_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's name and permissions.") from None
    transfers.check_size(path, len(body))
    return body

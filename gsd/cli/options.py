"""Flags that several commands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gsd.errors import InputError
from gsd.paths import state_directory

if TYPE_CHECKING:
    from gsd.config.model import Config


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


ConfigOption = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The station's config.")]
StateDirOption = Annotated[Path | None, typer.Option("--state-dir", metavar="DIR", help="Where the state is kept.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]


def find_config(flag: Path | None) -> Path | None:
    """The flag, else `$GSD_CONFIG`, else the first of `./gsd.toml`, the user's and the system's that exists."""
    if named := flag or os.environ.get("GSD_CONFIG"):
        return Path(named)
    from platformdirs import user_config_path

    usual = (Path("gsd.toml"), user_config_path("gsd") / "gsd.toml", Path("/etc/gsd/gsd.toml"))
    return next((path for path in usual if path.exists()), None)


def require_config(flag: Path | None) -> tuple[Path, "Config"]:
    """For commands that make no sense without a station."""
    from gsd.config.load import load_config

    path = find_config(flag)
    if path is None:
        raise InputError("There is no gsd.toml here. Name a config with -c FILE, or write one with `gsd init`.")
    return path, load_config(path)


def open_station(config_flag: Path | None, state_flag: Path | None) -> tuple["Config | None", Path]:
    """The config, if there is one, and the state directory."""
    config = require_config(config_flag)[1] if find_config(config_flag) else None
    return config, state_directory(state_flag, config.station.state_dir if config else None)

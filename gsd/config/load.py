"""Read a config file."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from gsd.config.model import Config
from gsd.errors import InputError
from gsd.text import read_text


def load_config(path: Path) -> Config:
    try:
        return Config.model_validate(
            tomllib.loads(read_text(path, 1 << 20)), context={"folder": path.absolute().parent}
        )
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        raise InputError(f"{path}: {error}") from None

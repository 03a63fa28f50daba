"""What every table of the config has in common."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

MAX_INFO_BYTES = 256
"""Of an AX.25 frame."""

_CALL = re.compile(r"[A-Z0-9]{1,6}(-(1[0-5]|[0-9]))?")


class Section(BaseModel):
    """Frozen, and an unknown key is an error. The docstring under a key is its line in the manual."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


def beside_config(path: Path, info: ValidationInfo) -> Path:
    """Relative paths start at the config file."""
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _call(text: str) -> str:
    call = text.strip().upper()
    if not _CALL.fullmatch(call):
        raise ValueError("a call sign is up to six letters and digits, then optionally -0 to -15")
    return call.removesuffix("-0")


ConfigPath = Annotated[Path, AfterValidator(beside_config)]
CallSign = Annotated[str, AfterValidator(_call)]

"""What every table of the config has in common."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator

from gsd.typed.call_signs import read_call_sign
from gsd.typed.fields import read_field

MAX_INFO_BYTES = 256
"""Of an AX.25 frame."""


class Section(BaseModel):
    """Frozen, and an unknown key is an error. The docstring under a key is its line in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: object, info: ValidationInfo) -> object:
        name = info.field_name or ""
        return read_field(value, name, cls.model_fields[name].annotation)


def beside_config(path: Path, info: ValidationInfo) -> Path:
    """Relative paths start at the config file."""
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


ConfigPath = Annotated[Path, AfterValidator(beside_config)]
CallSign = Annotated[str, AfterValidator(read_call_sign)]

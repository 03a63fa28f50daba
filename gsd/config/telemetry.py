"""`satellite.decoder` and `[[satellite.limit]]`."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from gsd.config.section import Section, beside_config


def _decoder(text: str, info: ValidationInfo) -> str:
    if text.endswith(".py"):
        return str(beside_config(Path(text), info))
    if text.endswith(".ksy"):
        raise ValueError("compile it with `kaitai-struct-compiler -t python`, and name the .py file")
    if not re.fullmatch(r"\w[\w.-]*", text):
        raise ValueError('a decoder is a name such as "irazu", or a file that ends in .py')
    return text


DecoderName = Annotated[str, AfterValidator(_decoder)]


class LimitConfig(Section):
    """An alert stands while the field's newest value is outside these."""

    field: str = Field(min_length=1)
    """As `gsd frames` names it."""
    min: float | None = None
    """The lowest value that is in order."""
    max: float | None = None
    """The highest."""
    severity: Literal["warning", "error"] = "warning"
    """An error makes the station count as unhealthy."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Swap them")
        return self

    def breach(self, value: float) -> str | None:
        if self.min is not None and value < self.min:
            return f"below its limit of {self.min:.10g}"
        return f"above its limit of {self.max:.10g}" if self.max is not None and value > self.max else None

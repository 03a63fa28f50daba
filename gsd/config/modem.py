"""`[satellite.modem]`."""

import re

from pydantic import Field

from gsd.config.section import Section


class ModemConfig(Section):
    command: tuple[str, ...] = Field(min_length=1)
    """The program and its arguments. It runs from just before each contact until its end."""
    port: int = Field(ge=1, le=65535)
    """The TCP port on this computer at which it serves KISS."""
    receive_only: bool | None = None
    """It cannot send, so frames go up through `[tnc]`, or not at all. If left out: true for `gr_satellites`."""
    txdelay_ms: int = Field(100, ge=0, le=2550)
    """Time from keying the radio to the first bit."""

    @property
    def sends(self) -> bool:
        if self.receive_only is None:
            # It may be one word of a shell's line.
            return not re.search(r"(?<![\w.-])gr_satellites(?![\w./-])", " ".join(self.command))
        return not self.receive_only

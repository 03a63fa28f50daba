"""`[hooks]` and `[sids]`: what else hears of a pass."""

from pydantic import Field

from gsd.config.section import Section


class HooksConfig(Section):
    rise: tuple[str, ...] = ()
    """A program and its arguments, run when a contact begins."""
    set: tuple[str, ...] = ()
    """Run when a contact ends, however it ends: after the TNC has emptied, and before `power_off`."""
    file: tuple[str, ...] = ()
    """Run when a file enters the inbox."""
    timeout_s: float = Field(60, gt=0)
    """A program still running after this long is killed."""


class SidsConfig(Section):
    url: str = Field(pattern=r"^https?://")
    """Forward every frame heard to this SiDS server. It publishes the station's call and place."""

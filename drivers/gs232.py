"""Yaesu GS-232A and B, and their clones. The model is told by its answer, and no prompt is ever waited for."""

import re

from drivers.bearings import AzimuthScale
from drivers.devices import DeviceError
from drivers.drops import Drops
from drivers.rotor import Position, RotorController
from drivers.transport import Dialogue, Manners, Opener, Question

# An answer starts a line, or follows a prompt or an echo of the question.
_START = rb"(?:\A|[\r\n>])(?:C2)? *"
_AZIMUTH = rb"(?:AZ *= *|\+0|(?=-0))(?P<azimuth>\d{3}|-\d{2,4})"
_ELEVATION = rb" *(?:EL *= *|\+0|(?=-0))(?P<elevation>\d{3}|-\d{2,4})"
# Azimuth alone is also the first half of a full answer, so it counts only with the end of its line.
_ASK_ANY = Question(b"C2\r", re.compile(_START + _AZIMUTH + b"(?:" + _ELEVATION + rb")? *[\r\n]"), 18)
_ASK_BOTH = Question(b"C2\r", re.compile(_START + _AZIMUTH + _ELEVATION + rb" *[\r\n]"), 18)
_GAP_S = 0.05


class Gs232(RotorController):
    def __init__(self, opener: Opener, scale: AzimuthScale, *, baud: int = 9600, drops: Drops | None = None) -> None:
        advice = "Check the controller's power, rotor.port and rotor.baud."
        manners = Manners(advice, _ASK_ANY, byte_s=10 / baud, gap_s=_GAP_S, boots_on_open=True)
        super().__init__(Dialogue("rotor", opener, manners, drops), scale)
        self._question = _ASK_ANY

    async def _order(self, azimuth_deg: float, elevation_deg: float) -> None:
        numbers = round(self._scale.to_controller(azimuth_deg)), round(min(max(elevation_deg, 0), 180))
        if b"?>" in await self._dialogue.tell(b"W%03d %03d\r" % numbers):
            raise DeviceError(
                "The rotor's controller refuses a position. "
                "Check rotor.azimuth_range_deg, rotor.elevation_range_deg and rotor.controller_zero."
            )

    async def _report(self) -> Position:
        found = await self._dialogue.ask(self._question)
        if found["elevation"] is None:
            return float(found["azimuth"]), None
        self._question = _ASK_BOTH
        return float(found["azimuth"]), float(found["elevation"])

    async def _halt(self) -> None:
        # Nothing confirms a stop, and noise in front of the first would make it a bad command.
        await self._dialogue.tell(b"S\r")
        await self._dialogue.tell(b"S\r")

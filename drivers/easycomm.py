"""EasyComm II, as SatNOGS rotators speak it."""

import re

from drivers.bearings import AzimuthScale
from drivers.drops import Drops
from drivers.rotor import Position, RotorController
from drivers.transport import Dialogue, Manners, Opener, Question

_NUMBER = rb"([+-]?\d{1,3}(?:\.\d+)?)"
_ASK = Question(b"AZ EL \n", re.compile(rb"(?:\A|[\r\n]) *AZ" + _NUMBER + rb"\s+EL" + _NUMBER + rb"[ \r\n]"), 18)
_GAP_S = 0.05


class EasyComm(RotorController):
    def __init__(self, opener: Opener, scale: AzimuthScale, *, baud: int = 9600, drops: Drops | None = None) -> None:
        advice = "Check the controller's power, rotor.port and rotor.baud."
        manners = Manners(advice, _ASK, byte_s=10 / baud, gap_s=_GAP_S, boots_on_open=True)
        super().__init__(Dialogue("rotor", opener, manners, drops), scale)

    async def _order(self, azimuth_deg: float, elevation_deg: float) -> None:
        await self._dialogue.tell(b"AZ%.1f EL%.1f\n" % (self._scale.to_controller(azimuth_deg), elevation_deg))

    async def _report(self) -> Position:
        found = await self._dialogue.ask(_ASK)
        return float(found[1]), float(found[2])

    async def _halt(self) -> None:
        await self._dialogue.tell(b"SA SE \n")

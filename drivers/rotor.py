"""What all rotor controllers have in common: their scale of azimuth, and not believing every reading."""

from abc import ABC, abstractmethod

from drivers.bearings import AzimuthScale
from drivers.transport import Dialogue

# No controller sends a checksum, and one wrong digit looks like a leap. A leap is believed when a second look agrees.
_LEAP_DEG = 15.0
_ELEVATION_LIMITS_DEG = (-95.0, 195.0)

Position = tuple[float, float | None]


class RotorController(ABC):
    """A model supplies its three commands."""

    def __init__(self, dialogue: Dialogue, scale: AzimuthScale) -> None:
        self._dialogue = dialogue
        self._scale = scale
        self._last: Position | None = None

    @abstractmethod
    async def _order(self, azimuth_deg: float, elevation_deg: float) -> None:
        """Azimuth is the station's bearing."""

    @abstractmethod
    async def _report(self) -> Position:
        """In the controller's own numbers."""

    @abstractmethod
    async def _halt(self) -> None: ...

    async def move(self, azimuth_deg: float, elevation_deg: float) -> None:
        async with self._dialogue.turn:
            await self._order(azimuth_deg, elevation_deg)

    async def position(self) -> Position:
        async with self._dialogue.turn:
            before = self._last
            for _ in range(3):
                position = await self._look()
                if position and before and _agree(position, before):
                    self._last = position
                    return position
                if position is None or (before and before is not self._last):
                    self._dialogue.drops.note("positions from the rotor that could not be true")
                before = position
            raise self._dialogue.nonsense()

    async def stop(self) -> None:
        async with self._dialogue.turn:
            await self._halt()

    def close(self) -> None:
        self._dialogue.close()

    def _bearing_deg(self, reported_deg: float) -> float | None:
        return self._scale.from_controller(reported_deg, self._last[0] if self._last else None)

    async def _look(self) -> Position | None:
        reported_deg, elevation_deg = await self._report()
        azimuth_deg = self._bearing_deg(reported_deg)
        low_deg, high_deg = _ELEVATION_LIMITS_DEG
        if azimuth_deg is None or not low_deg <= (elevation_deg or 0) <= high_deg:
            return None
        return azimuth_deg, elevation_deg


def _agree(one: Position, other: Position) -> bool:
    if one[1] is None or other[1] is None:
        return one[1] is other[1] and abs(one[0] - other[0]) <= _LEAP_DEG
    return abs(one[0] - other[0]) <= _LEAP_DEG and abs(one[1] - other[1]) <= _LEAP_DEG

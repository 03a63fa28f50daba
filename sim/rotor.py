"""A rotor with relays and one speed, behind a GS-232A, a GS-232B or an EasyComm II controller."""

import asyncio
import math
import random
import re
from collections.abc import Callable

from sim.spec import RotorSpec
from sim.wire import Wire

# The controller starts a motor only for a larger error than this.
_DEAD_BAND_DEG = 0.8
_JITTER_DEG = 1.0
# A stalled motor heats a second each second, and cools at a tenth of that.
_BURNS_AT_S = 45.0


class Axis:
    def __init__(
        self, range_deg: tuple[float, float], rate_deg_s: float, at_deg: float, violate: Callable[[str], None]
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._range_deg = range_deg
        self._rate_deg_s = rate_deg_s
        self._violate = violate
        self._at_deg = at_deg
        self._target_deg: float | None = None
        self._time_s = self._loop.time()
        self._stalled = False
        self._heat_s = 0.0
        self.starts = 0

    @property
    def at_deg(self) -> float:
        elapsed_s, self._time_s = self._loop.time() - self._time_s, self._loop.time()
        straining = self._stalled and self._target_deg is not None
        self._heat_s = max(self._heat_s + elapsed_s * (1 if straining else -0.1), 0)
        if self._heat_s > _BURNS_AT_S:
            self._heat_s = 0.0
            self._violate("a stalled motor was driven until it burnt")
        if self._target_deg is not None and not self._stalled:
            way_deg = self._target_deg - self._at_deg
            self._at_deg += math.copysign(min(abs(way_deg), self._rate_deg_s * elapsed_s), way_deg)
            if not self._range_deg[0] - 1 <= self._at_deg <= self._range_deg[1] + 1:
                self._at_deg, self._target_deg = min(max(self._at_deg, self._range_deg[0]), self._range_deg[1]), None
                self._violate("the rotor hit its stop")
            elif abs(way_deg) <= self._rate_deg_s * elapsed_s:
                self._target_deg = None
        return self._at_deg

    def drive(self, target_deg: float | None) -> None:
        at_deg, before_deg = self.at_deg, self._target_deg
        if target_deg is None or abs(target_deg - at_deg) < _DEAD_BAND_DEG or self._range_deg[0] == self._range_deg[1]:
            self._target_deg = None
        else:
            self.starts += before_deg is None or (before_deg - at_deg) * (target_deg - at_deg) < 0
            self._target_deg = target_deg

    def stall(self, stalled: bool) -> None:
        self._at_deg, self._stalled = self.at_deg, stalled


class Rotor:
    def __init__(self, spec: RotorSpec, chance: random.Random, violate: Callable[[str], None]) -> None:
        self.spec = spec
        self._chance = chance
        self.wire = Wire(spec.baud, 10, chance)
        self.wire.on_bytes = self._take
        self.azimuth = Axis(spec.azimuth_range_deg, spec.rates_deg_s[0], sum(spec.azimuth_range_deg) / 2, violate)
        self.elevation = Axis(spec.elevation_range_deg, spec.rates_deg_s[1], spec.elevation_range_deg[0], violate)
        self.prompts = True
        """Clones leave out the CR after a command."""
        self.echoes = False
        self._unread = b""

    @property
    def position_deg(self) -> tuple[float, float]:
        return self.azimuth.at_deg, self.elevation.at_deg

    def reset(self) -> None:
        self._unread = b""
        self._go(None, None)

    def stall(self, stalled: bool) -> None:
        self.azimuth.stall(stalled)
        self.elevation.stall(stalled)

    def _take(self, data: bytes) -> None:
        *lines, rest = re.split(rb"[\r\n]", self._unread + data)
        self._unread = rest[-64:]
        obey = self._obey_easycomm if self.spec.protocol == "easycomm" else self._obey_gs232
        answers = "".join(obey(line.decode("latin-1").strip().upper()) for line in lines if line.strip())
        if said := data * self.echoes + answers.encode():
            self.wire.to_host(said)

    def _obey_gs232(self, line: str) -> str:
        azimuth_deg, elevation_deg = (round(max(each, 0)) for each in self._reading_deg())
        if line == "C2":
            if self.spec.protocol == "gs232a":
                return f"+0{azimuth_deg:03d}+0{elevation_deg:03d}\r\n"
            return f"AZ={azimuth_deg:03d}  EL={elevation_deg:03d}\r\n"
        if line == "S":
            self._go(None, None)
        elif (found := re.fullmatch(r"W([0-9]{3}) ([0-9]{3})", line)) and int(found[1]) <= 450 and int(found[2]) <= 180:
            self._go(int(found[1]), int(found[2]))
        else:
            return "?>\r"
        return "\r" * self.prompts

    def _obey_easycomm(self, line: str) -> str:
        if found := re.match(r"AZ(-?[0-9]+\.?[0-9]*) EL(-?[0-9]+\.?[0-9]*)", line):
            self._go(float(found[1]), float(found[2]))
        elif line == "AZ EL":
            return "AZ{:.1f} EL{:.1f}\n".format(*self._reading_deg())
        elif line == "SA SE":
            self._go(None, None)
        return ""

    def _go(self, azimuth_deg: float | None, elevation_deg: float | None) -> None:
        low_deg = self.spec.azimuth_range_deg[0]
        if azimuth_deg is not None:
            from_stop = self.spec.counts_from_stop or low_deg == 0
            azimuth_deg = low_deg + (azimuth_deg if from_stop else (azimuth_deg - low_deg) % 360)
        self.azimuth.drive(azimuth_deg)
        self.elevation.drive(elevation_deg)

    def _reading_deg(self) -> tuple[float, float]:
        azimuth_deg, elevation_deg = (
            each + self._chance.uniform(-_JITTER_DEG, _JITTER_DEG) for each in self.position_deg
        )
        low_deg = self.spec.azimuth_range_deg[0]
        return azimuth_deg - low_deg if self.spec.counts_from_stop or low_deg == 0 else azimuth_deg % 360, elevation_deg

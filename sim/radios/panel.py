"""What a transceiver's front panel would show, whatever its command set."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from sim.wire import Wire

_SHIFT_HZ = 600_000


@dataclass(frozen=True)
class Model:
    hamlib_number: int
    baud: int
    data_mode: str
    """The mode in which a TNC's FM audio gets through. `-D` marks a data mode."""
    has_satellite_mode: bool
    civ_address: int = 0
    lacks: tuple[str, ...] = ()
    """Commands of its family that this model does not know."""
    echoes: bool = False
    """Its bus has one wire, so the computer hears itself."""
    stop_bits: int = 1


@dataclass
class Vfo:
    hz: int
    mode: str
    shift: int = 0
    """The repeater offset's sign."""
    tone_hz: float = 88.5
    tone_on: bool = False


def band(frequency_hz: float) -> int:
    return (frequency_hz >= 100e6) + (frequency_hz >= 300e6) + (frequency_hz >= 900e6)


class Panel:
    """Found on 2 m in its data mode, with a repeater offset on, and its satellite VFOs set for a 2 m uplink."""

    def __init__(self, model: Model, *, satellite_mode: bool = False) -> None:
        self.model = model
        self.wire = Wire(model.baud, 9 + model.stop_bits, random.Random(0))
        self.wire.on_bytes = self._take
        self.on_change: Callable[[], None] = lambda: None
        mode = model.data_mode
        self.vfos = [Vfo(145_300_000, mode, -1), Vfo(145_500_000, mode, -1)]
        self.chosen = 0
        self.split = False
        self.satellite_mode = satellite_mode
        self.satellite_vfos = [Vfo(435_400_000, mode), Vfo(145_950_000, mode)]
        """Downlink and uplink."""
        self.keyed = False
        """By the TNC's wire."""
        self.keyed_by_command = False
        self._unread = b""

    @property
    def receiver(self) -> Vfo:
        return self.satellite_vfos[0] if self.satellite_mode else self.vfos[self.chosen]

    @property
    def transmitter(self) -> Vfo:
        return self.satellite_vfos[1] if self.satellite_mode else self.vfos[self.chosen ^ self.split]

    @property
    def transmit_hz(self) -> int | None:
        """None if it would refuse to send."""
        if self.satellite_mode and band(self.receiver.hz) == band(self.transmitter.hz):
            return None
        return self.transmitter.hz + _SHIFT_HZ * self.transmitter.shift

    @property
    def shown(self) -> Vfo:
        """Out of satellite mode, the display follows the VFO that is sending."""
        return self.transmitter if self.keyed and not self.satellite_mode else self.receiver

    def _take(self, data: bytes) -> None:
        if self.model.echoes:
            self.wire.to_host(data)
        commands, self._unread = self._cut(self._unread + data)
        for command in commands:
            answer = self._obey(command)
            self.on_change()
            if answer:
                self.wire.to_host(answer)

    def _cut(self, data: bytes) -> tuple[list[bytes], bytes]:
        """Whole commands, and the rest."""
        raise NotImplementedError

    def _obey(self, command: bytes) -> bytes:
        raise NotImplementedError

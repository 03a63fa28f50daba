"""A Kenwood TS-790A, as its command set describes it."""

import asyncio
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

from sim.spec import RadioSpec
from sim.wire import Wire

_MODES = {1: "LSB", 2: "USB", 3: "CW", 4: "FM", 7: "CW"}
_REPEATER_SHIFT_HZ = {0: 0, 1: 600_000, 2: -600_000}
_RIT_HZ = 900
_SWITCHES = {
    "FN": (0, 1, 2),
    "MD": tuple(_MODES),
    "OS": (0, 1, 2),
    "SP": (0, 1),
    "RT": (0, 1),
    "SC": (0, 1),
    "TO": (0, 1),
}
_IGNORED = ("AI", "CN", "CT", "DN", "LK", "LT", "MC", "MT", "MW", "RC", "RD", "RU", "ST", "UP", "VR")


@dataclass
class Side:
    vfos_hz: list[int]
    switches: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_SWITCHES, 0) | {"MD": 2})
    retuned_s: float = -math.inf
    tone_number: int = 8

    @property
    def dial_hz(self) -> int:
        return self.vfos_hz[self.switches["FN"] % 2]

    @property
    def modulation(self) -> str:
        return _MODES[self.switches["MD"]]


def _band(frequency_hz: float) -> int:
    return (frequency_hz >= 300e6) + (frequency_hz >= 900e6)


class Ts790:
    def __init__(self, spec: RadioSpec, chance: random.Random) -> None:
        self._loop = asyncio.get_running_loop()
        self.spec = spec
        self.wire = Wire(spec.baud, 11, chance)
        self.wire.on_bytes = self._take
        self.on_key: Callable[[], None] = lambda: None
        self.on_change: Callable[[bool], None] = lambda _: None
        """A command has moved a frequency; true if it is the one that the radio would send on."""
        self.preamp_on = self.preamp_alive = True
        self.power_share = 1.0
        self.reset()

    def reset(self) -> None:
        """As it might be found: on the right bands, and wrong in every other way."""
        self.main, self.sub = Side([145_300_000, 145_500_000]), Side([433_400_000, 433_500_000])
        self.main.switches["OS"] = self.sub.switches["RT"] = 1
        if self.spec.fixed_hz:
            self.sub, self.main = (Side([round(hertz)] * 2) for hertz in self.spec.fixed_hz)
        self.keyed = False
        self._chosen = 0
        self._unread = b""

    def exchange(self) -> None:
        """The button on the front panel."""
        self.main, self.sub = self.sub, self.main

    def turn_dial(self, side: Side, by_hz: int) -> None:
        side.vfos_hz[side.switches["FN"] % 2] += by_hz
        side.retuned_s = self._loop.time()

    @property
    def transmit_hz(self) -> float:
        switches = self.main.switches
        dial_hz = self.main.vfos_hz[(switches["FN"] + switches["SP"]) % 2]
        return dial_hz + _REPEATER_SHIFT_HZ[switches["OS"]] + self.spec.transverters_hz[1]

    def receive_hz(self, side: Side) -> float:
        return side.dial_hz + _RIT_HZ * side.switches["RT"] + self.spec.transverters_hz[0] + self.spec.receiver_error_hz

    def _take(self, data: bytes) -> None:
        *commands, rest = (self._unread + data).split(b";")
        self._unread = rest[-64:]
        texts = (command.decode("latin-1").strip().upper() for command in commands)
        if answers := "".join(self._watched(text) for text in texts if text):
            self.wire.to_host(answers.encode())

    def _watched(self, command: str) -> str:
        sent_hz, dials_hz = self.transmit_hz, (self.main.dial_hz, self.sub.dial_hz)
        answer = self._obey(command[:2], command[2:])
        if sent_hz != self.transmit_hz or dials_hz != (self.main.dial_hz, self.sub.dial_hz):
            self.on_change(sent_hz != self.transmit_hz)
        return answer

    def _obey(self, name: str, value: str) -> str:
        side = self.sub if self._chosen else self.main
        number = int(value) if value.isascii() and value.isdecimal() else None
        match name, value:
            case "ID", "":
                return "ID007;"
            case "DC", "":
                return f"DC{self._chosen};"
            case "DC", "0" | "1":
                self._chosen = int(value)
            case "FA" | "FB", "":
                return f"{name}{side.vfos_hz[name == 'FB']:011d};"
            case "FA" | "FB", _ if number is not None and len(value) == 11:
                return self._tune(side, name == "FB", number)
            case "IF", "":
                on = side.switches
                keyed = int(self.keyed and side is self.main)
                flags = "{RT}0000{keyed}{MD}{FN}{SC}{SP}{TO}{tone:02d}{OS}".format(
                    keyed=keyed, tone=side.tone_number, **on
                )
                return f"IF{side.dial_hz:011d}00100+{_RIT_HZ:04d}{flags};"
            case "TN", _ if len(value) == 2 and number is not None and 1 <= number <= 38:
                side.tone_number = number
            case "SM", "":
                return f"SM{2 + 5 * (self.preamp_on and self.preamp_alive and _band(side.dial_hz) == 1):04d};"
            case "TX" | "RX", "":
                self.keyed = name == "TX"
                if self.keyed:
                    self.on_key()
            case _ if name in _SWITCHES and number is not None and number in _SWITCHES[name] and len(value) == 1:
                side.switches[name] = number
            case _ if name not in _IGNORED:
                return "?;"
        return ""

    def _tune(self, side: Side, vfo: int, frequency_hz: int) -> str:
        if not any(low * 1e6 <= frequency_hz <= high * 1e6 for low, high in self.spec.ranges_mhz):
            return "?;"
        other = self.main if side is self.sub else self.sub
        if _band(frequency_hz) == _band(other.dial_hz):
            if not self.spec.swaps_bands:
                return ""
            self.exchange()
            side = other
        if side.vfos_hz[vfo] != frequency_hz:
            side.vfos_hz[vfo], side.retuned_s = frequency_hz, self._loop.time()
        return ""

"""Kenwood's TS-2000. In satellite mode `FA` is the downlink and `FB` the uplink, and `FR` and `FT` are refused."""

from sim.radios.panel import Model, Panel, Vfo

_MODES = {"1": "LSB", "2": "USB", "3": "CW", "4": "FM", "5": "AM"}
_NUMBERS = {name: number for number, name in _MODES.items()}
_SHIFTS = {"0": 0, "1": 1, "2": -1}
# The first of its 39.
_TONES_HZ = (67.0, 71.9, 74.4, 77.0, 79.7, 82.5, 85.4, 88.5)
# Settings that move no frequency.
_STORED = {"ID": "019", "PS": "1", "AI": "0", "PC": "050", "FW": "0001", "SH": "08", "SL": "02", "RT": "0", "XT": "0"}


class Ts2000(Panel):
    def __init__(self, model: Model, *, satellite_mode: bool = False) -> None:
        super().__init__(model, satellite_mode=satellite_mode)
        self._controls_uplink = False
        self._stored = dict(_STORED)

    def _cut(self, data: bytes) -> tuple[list[bytes], bytes]:
        *commands, rest = data.split(b";")
        return [each for each in commands if each], rest[-64:]

    def _obey(self, command: bytes) -> bytes:
        text = command.decode("latin-1").upper()
        result = self._do(text[:2], text[2:])
        return f"{text[:2]}{result};".encode() if isinstance(result, str) else b"" if result else b"?;"

    @property
    def _controlled(self) -> Vfo:
        return self.satellite_vfos[self._controls_uplink] if self.satellite_mode else self.shown

    def _do(self, name: str, value: str) -> str | bool:
        """The value asked for, or whether the order was taken."""
        vfo, plain = self._controlled, not self.satellite_mode
        pair = self.vfos if plain else self.satellite_vfos
        match name, value:
            case "FA" | "FB", "":
                return f"{pair[name == 'FB'].hz:011d}"
            case "FA" | "FB", _ if len(value) == 11 and value.isdecimal():
                pair[name == "FB"].hz = int(value)
            case "FR" | "FT", "" if plain:
                return str(self.chosen ^ (self.split and name == "FT"))
            case "FR", "0" | "1" if plain:
                self.chosen, self.split = int(value), False
            case "FT", "0" | "1" if plain:
                self.split = int(value) != self.chosen
            case "MD", "":
                return _NUMBERS[vfo.mode]
            case "MD", _ if value in _MODES:
                vfo.mode = _MODES[value]
            case "OS", "":
                return str(vfo.shift % 3)
            case "OS", _ if value in _SHIFTS and plain:
                vfo.shift = _SHIFTS[value]
            case "TN", _ if len(value) == 2 and value.isdecimal() and 1 <= int(value) <= len(_TONES_HZ):
                vfo.tone_hz = _TONES_HZ[int(value) - 1]
            case "TN", "":
                return f"{_TONES_HZ.index(vfo.tone_hz) + 1:02d}"
            case "TO", "":
                return f"{vfo.tone_on:d}"
            case "TO", "0" | "1":
                vfo.tone_on = value == "1"
            case "SA", "":
                return f"{self.satellite_mode:d}01{self._controls_uplink:d}000        "
            case "SA", _ if len(value) >= 7:
                self.satellite_mode, self._controls_uplink = value[0] == "1", value[3] == "1"
            case "DC", "":
                return f"{self.satellite_mode:d}{self._controls_uplink:d}"
            case "DC", _ if len(value) == 2:
                self._controls_uplink = value[1] == "1" and not plain
            case "IF", "":
                keyed, split = self.keyed or self.keyed_by_command, plain and self.split
                function = self.chosen ^ (split and self.keyed) if plain else 0
                flags = f"{keyed:d}{_NUMBERS[vfo.mode]}{function}0{split:d}001{vfo.shift % 3}"
                return f"{vfo.hz:011d}00010+000000000{flags}"
            case "SM", "0" | "1":
                return f"{value}0005"
            case "TX" | "RX", _:
                self.keyed_by_command = name == "TX"
            case _, "" if name in self._stored:
                return self._stored[name]
            case _ if name in self._stored:
                self._stored[name] = value
            case _:
                return False
        return True

"""Icom's CI-V. In satellite mode MAIN receives and SUB sends; else MAIN does both. The two never share a band."""

from fnmatch import fnmatch

from sim.radios.panel import Model, Panel, Vfo, band

_MODES = {0: "LSB", 1: "USB", 2: "AM", 3: "CW", 5: "FM"}
_NUMBERS = {name: number for number, name in _MODES.items()}
_SHIFTS = {0x10: 0, 0x11: -1, 0x12: 1}
_OK, _NG = b"\xfb", b"\xfa"
# Settings that move no frequency, by command and subcommand.
_STORED = {"140a": "0255", "1502": "0060", "1a03": "28", "1659": "01", "2101": "00", "2102": "00", "18": "01"}


def _bcd(frequency_hz: int) -> bytes:
    return bytes.fromhex(f"{frequency_hz:010d}")[::-1]


class Icom(Panel):
    def __init__(self, model: Model, *, satellite_mode: bool = False) -> None:
        super().__init__(model, satellite_mode=satellite_mode)
        self._sub_vfos = [Vfo(433_400_000, model.data_mode), Vfo(433_500_000, model.data_mode)]
        self._on_sub = False
        self._stored = dict(_STORED)

    def _cut(self, data: bytes) -> tuple[list[bytes], bytes]:
        *commands, rest = data.split(b"\xfd")
        return [each.lstrip(b"\xfe") for each in commands], rest[-64:]

    def _obey(self, command: bytes) -> bytes:
        if len(command) < 3 or command[0] != self.model.civ_address:
            return b""
        body = command[2:]
        known = not any(fnmatch(body.hex(), each) for each in self.model.lacks)
        result = known and self._do(body)
        answer = body + result if isinstance(result, bytes) else _OK if result else _NG
        return b"\xfe\xfe" + command[1::-1] + answer + b"\xfd"

    @property
    def _selected(self) -> Vfo:
        if self._on_sub:
            return self.satellite_vfos[1] if self.satellite_mode else self._sub_vfos[0]
        return self.shown

    def _do(self, body: bytes) -> bytes | bool:
        """The value asked for, or whether the order was taken."""
        vfo, plain = self._selected, not self.satellite_mode
        match list(body):
            case [0x03]:
                return _bcd(vfo.hz)
            case [0x04]:
                return bytes([_NUMBERS[vfo.mode.removesuffix("-D")], 1])
            case [0x05, *digits]:
                return self._tune(vfo, bytes(digits))
            case [0x06, mode, *_] if mode in _MODES:
                vfo.mode = _MODES[mode]
            case [0x07]:
                pass
            case [0x07, 0 | 1 as which] if plain:
                self.chosen = self.chosen if self._on_sub else which
            case [0x07, 0xB0]:
                if plain:
                    self.vfos, self._sub_vfos = self._sub_vfos, self.vfos
                else:
                    self.satellite_vfos.reverse()
            case [0x07, 0xD0 | 0xD1 as side]:
                self._on_sub = side == 0xD1
            case [0x07, 0xD2] | [0x07, 0xD2, 0]:
                return bytes([self._on_sub])
            case [0x0F]:
                return bytes([{-1: 0x11, 1: 0x12}.get(vfo.shift, 0) if not (plain and self.split) else 1])
            case [0x0F, 0 | 1 as on] if plain:
                self.split = bool(on)
            case [0x0F, shift] if plain and shift in _SHIFTS:
                vfo.shift = _SHIFTS[shift]
            case [0x16, 0x5A] | [0x1A, 0x07]:
                return bytes([self.satellite_mode])
            case [0x16, 0x5A, on] | [0x1A, 0x07, on]:
                self.satellite_mode = bool(on)
            case [0x16, 0x42]:
                return bytes([vfo.tone_on])
            case [0x16, 0x42, on]:
                vfo.tone_on = bool(on)
            case [0x1B, 0x00, *digits] if digits and bytes(digits).hex().isdecimal():
                vfo.tone_hz = int(bytes(digits).hex()) / 10
            case [0x19, 0x00]:
                return bytes([self.model.civ_address])
            case [0x1A, 0x06]:
                return bytes([vfo.mode.endswith("-D")] * 2)
            case [0x1A, 0x06, on, *_]:
                vfo.mode = vfo.mode.removesuffix("-D") + "-D" * bool(on)
            case [0x1C, 0x00]:
                return bytes([self.keyed or self.keyed_by_command])
            case [0x1C, 0x00, on]:
                self.keyed_by_command = bool(on)
            case [0x25 | 0x26, 0 | 1, *_] if plain:
                # While it sends in split, the VFO that sends is the selected one.
                return self._about_a_vfo(
                    body[0], self.vfos[self.chosen ^ (self.keyed and self.split) ^ body[1]], body[2:]
                )
            case _:
                return self._store(body.hex())
        return True

    def _about_a_vfo(self, command: int, vfo: Vfo, value: bytes) -> bytes | bool:
        if command == 0x25:
            return self._tune(vfo, value) if value else _bcd(vfo.hz)
        if not value:
            return bytes([_NUMBERS[vfo.mode.removesuffix("-D")], vfo.mode.endswith("-D"), 1])
        if value[0] in _MODES:
            vfo.mode = _MODES[value[0]] + "-D" * (value[1:2] == b"\x01")
        return value[0] in _MODES

    def _store(self, text: str) -> bytes | bool:
        name = next((each for each in self._stored if text.startswith(each)), None)
        if name is None or text == name:
            return name is not None and bytes.fromhex(self._stored[name])
        self._stored[name] = text.removeprefix(name)
        return True

    def _tune(self, vfo: Vfo, digits: bytes) -> bool:
        if len(digits) != 5 or not digits.hex().isdecimal():
            return False
        frequency_hz = int(digits[::-1].hex())
        if self.model.has_satellite_mode:
            main, sub = self.satellite_vfos if self.satellite_mode else (self.receiver, self._sub_vfos[0])
            if band(frequency_hz) in (0, band((main if vfo is sub else sub).hz)):
                return False
        vfo.hz = frequency_hz
        return True

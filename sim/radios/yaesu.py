"""Yaesu's five-byte CAT: four bytes of parameters, then the opcode."""

from sim.radios.panel import Panel, Vfo

_MODES = {0x00: "LSB", 0x01: "USB", 0x02: "CW", 0x04: "AM", 0x08: "FM", 0x0A: "USB-D", 0x0C: "FM-D"}
_NUMBERS = {name: number for number, name in _MODES.items()}
_SHIFTS = {0x09: -1, 0x49: 1, 0x89: 0}


class _Yaesu(Panel):
    def _cut(self, data: bytes) -> tuple[list[bytes], bytes]:
        whole = len(data) - len(data) % 5
        return [data[at : at + 5] for at in range(0, whole, 5)], data[whole:]

    def _tone_hz(self, values: bytes) -> float:
        return int(values[:2].hex()) / 10 if values[:2].hex().isdecimal() else 0.0

    def _about(self, vfo: Vfo, opcode: int, values: bytes) -> bytes:
        """The commands that both models have. Only a question has an answer here."""
        if opcode == 0x01 and values.hex().isdecimal():
            vfo.hz = int(values.hex()) * 10
        elif opcode == 0x03:
            return bytes.fromhex(f"{vfo.hz // 10:08d}{_NUMBERS[vfo.mode]:02x}")
        elif opcode == 0x07 and values[0] in _MODES and f"mode {values[0]:02x}" not in self.model.lacks:
            vfo.mode = _MODES[values[0]]
        elif opcode == 0x09 and values[0] in _SHIFTS:
            vfo.shift = _SHIFTS[values[0]]
        elif opcode == 0x0A:
            vfo.tone_on = values[0] in (0x2A, 0x4A)
        elif opcode == 0x0B:
            vfo.tone_hz = self._tone_hz(values)
        elif opcode in (0x08, 0x88):
            self.keyed_by_command = opcode == 0x08
        elif opcode == 0xE7:
            return b"\x03"
        elif opcode == 0xF7:
            return bytes([(not self.split) << 5 if self.keyed or self.keyed_by_command else 0xFF])
        return b""


class Ft847(_Yaesu):
    """It has no command for split or for its second VFO, and none that says whether satellite mode is on."""

    def _tone_hz(self, values: bytes) -> float:
        """A few of its codes."""
        return {0x3F: 67.0, 0x1F: 71.9, 0x3E: 74.4, 0x1D: 88.5}.get(values[0], 0.0)

    def _obey(self, command: bytes) -> bytes:
        values, opcode = command[:4], command[4]
        if opcode in (0x4E, 0x8E):
            self.satellite_mode = opcode == 0x4E
        elif opcode >> 4 in (1, 2):
            return self._about(self.satellite_vfos[(opcode >> 4) - 1], opcode & 0x0F, values)
        return self._about(self.vfos[self.chosen], opcode, values)


class Ft817(_Yaesu):
    """Commands reach only the VFO on the display, so the other is reached by swapping the two."""

    def _obey(self, command: bytes) -> bytes:
        values, opcode = command[:4], command[4]
        if opcode == 0x81:
            self.chosen ^= 1
        elif opcode in (0x02, 0x82):
            self.split = opcode == 0x02
        elif opcode == 0xBB:
            # Undocumented, and what Hamlib goes by: two bytes of the EEPROM.
            memory = {0x55: 0x80 | self.chosen, 0x65: 4 << 5, 0x7A: self.split << 7}
            return bytes(memory.get(int.from_bytes(values[:2]) + step, 0) for step in (0, 1))
        return self._about(self.shown, opcode, values) or b"\x00"

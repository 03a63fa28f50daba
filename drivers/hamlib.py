"""Any radio through Hamlib's rigctld, and any rotor through rotctld."""

import re

from drivers.bearings import AzimuthScale
from drivers.devices import DeviceError, Modulation, RadioCapabilities, RadioReading
from drivers.rotor import Position, RotorController
from drivers.transport import Dialogue, Manners, Opener, Question

# A daemon answers only when its device has, and some take a second over it.
_PATIENCE_S = 2.0
_NOT_OFFERED = (-4, -11)
# `Sub` is what satellite radios call it.
_TRANSMIT_VFOS = ("Sub", "VFOB")


class _Refusal(DeviceError):
    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


async def _call(dialogue: Dialogue, daemon: str, command: str, values: int = 0) -> list[str]:
    """The values of a get, or none for a set."""
    answer = re.compile(rb"\A(?:RPRT (-?\d+)\n|((?:(?!RPRT)[^\n]*\n){%d}))" % max(values, 1))
    found = await dialogue.ask(Question(command.encode() + b"\n", answer))
    if code := int(found[1] or 0):
        raise _Refusal(f"{daemon} answers error {code} to `{command}`. Check the device behind it, and its log.", code)
    if bool(values) != bool(found[2]):
        raise dialogue.nonsense()
    return (found[2] or b"").decode("latin-1").splitlines()


def _number(dialogue: Dialogue, text: str) -> float:
    if not re.fullmatch(r"\s*[-+]?\d+([.,]\d*)?\s*", text):
        raise dialogue.nonsense()
    return float(text.replace(",", "."))


class Rotctld(RotorController):
    def __init__(self, opener: Opener, scale: AzimuthScale) -> None:
        manners = Manners("Check rotctld, and the controller behind it.", None, patience_s=_PATIENCE_S)
        super().__init__(Dialogue("rotor", opener, manners), scale)

    async def _order(self, azimuth_deg: float, elevation_deg: float) -> None:
        await _call(self._dialogue, "rotctld", f"P {self._scale.to_controller(azimuth_deg):.1f} {elevation_deg:.1f}")

    async def _report(self) -> Position:
        azimuth, elevation = await _call(self._dialogue, "rotctld", "p", 2)
        return _number(self._dialogue, azimuth), _number(self._dialogue, elevation)

    async def _halt(self) -> None:
        await _call(self._dialogue, "rotctld", "S")


class _Rig:
    """One rigctld."""

    def __init__(self, name: str, opener: Opener) -> None:
        self.dialogue = Dialogue(
            name, opener, Manners("Check rigctld, and the radio behind it.", None, patience_s=_PATIENCE_S)
        )
        self._vfo = ""

    async def call(self, name: str, arguments: str = "", values: int = 0) -> list[str]:
        async with self.dialogue.turn:
            if not self.dialogue.is_open:
                answer = await self.dialogue.ask(Question(b"\\chk_vfo\n", re.compile(rb"\A(.*)\n")))
                self._vfo = " currVFO" if answer[1].strip() in (b"1", b"CHKVFO 1") else ""
            return await _call(self.dialogue, "rigctld", f"{name}{self._vfo} {arguments}".rstrip(), values)

    async def offer(self, name: str, arguments: str = "", values: int = 0) -> list[str] | None:
        """For what not every radio has. SDR programs refuse what they do not know with any code."""
        try:
            return await self.call(name, arguments, values)
        except _Refusal as refusal:
            if refusal.code in _NOT_OFFERED or refusal.code > 0 or refusal.code == -1:
                return None
            raise

    async def number(self, name: str) -> float:
        return _number(self.dialogue, (await self.call(name, values=1))[0])


class Rigctld:
    """One full-duplex radio in split, a receiver and a transmitter, or a receiver alone."""

    def __init__(
        self, opener: Opener, uplink_opener: Opener | None = None, *, transmits: bool = True, sets_power: bool = False
    ) -> None:
        self.capabilities = RadioCapabilities(tunes=True, transmits=transmits, sets_power=sets_power and transmits)
        self._receiver = _Rig("radio", opener)
        self._transmitter = _Rig("uplink radio", uplink_opener) if uplink_opener else self._receiver
        self._in_split = uplink_opener is None
        self._sending = False

    async def prepare(self, downlink_hz: int, uplink_hz: int | None, modulation: Modulation) -> RadioReading:
        self._sending = uplink_hz is not None and self.capabilities.transmits
        rig, mode = self._transmitter, f"{modulation} 0"
        if self._sending and self._in_split:
            for vfo in _TRANSMIT_VFOS:
                if await rig.offer("S", f"1 {vfo}") is not None:
                    break
        await self.tune_downlink(downlink_hz)
        await self._receiver.offer("M", mode)
        if self._sending and uplink_hz is not None:
            if not self._in_split:
                await rig.offer("S", "0 VFOA")
            await self.tune_uplink(uplink_hz)
            await rig.offer("X" if self._in_split else "M", mode)
            await rig.offer("R", "None")
        return await self.read()

    async def tune_downlink(self, frequency_hz: int) -> None:
        await self._receiver.call("F", str(frequency_hz))

    async def tune_uplink(self, frequency_hz: int) -> None:
        await self._transmitter.call("I" if self._in_split else "F", str(frequency_hz))

    async def read(self) -> RadioReading:
        downlink_hz, rig = await self._receiver.number("f"), self._transmitter
        if not self._sending:
            return RadioReading(downlink_hz, None)
        # With split off, a frame would go out on the downlink.
        split = await rig.offer("s", values=2)
        if (split is not None and split[0].strip() == "1") != self._in_split:
            return RadioReading(
                downlink_hz,
                None,
                f"The radio's split is {'off' if self._in_split else 'on'}, so the station only receives.",
            )
        if (shift := await rig.offer("r", values=1)) and shift[0].strip() in ("+", "-"):
            return RadioReading(downlink_hz, None, "The radio has a repeater offset on, so the station only receives.")
        return RadioReading(downlink_hz, await rig.number("i" if self._in_split else "f"))

    async def set_power(self, share: float) -> None:
        await self._transmitter.call("L", f"RFPOWER {share:.3f}")

    async def signal_level(self) -> float | None:
        level = await self._receiver.offer("l", "STRENGTH", 1)
        return _number(self._receiver.dialogue, level[0]) if level else None

    async def release(self) -> None:
        sending, self._sending = self._sending, False
        if sending:
            await self._transmitter.offer("T", "0")

    def close(self) -> None:
        self._receiver.dialogue.close()
        self._transmitter.dialogue.close()

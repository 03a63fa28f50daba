"""Kenwood TS-790A/E through the IF-232C.

Only MAIN transmits, so the uplink is on MAIN and the downlink on SUB. The two cannot share a band: a satellite with
both links in one band is worked on MAIN alone, in split. `DC` chooses the side that later commands go to, and every
question ends by asking `DC`, so an answer always says which side it is about.
"""

import re
from dataclasses import dataclass, replace
from enum import IntEnum

from drivers.devices import Modulation, PassSettings, RadioCapabilities, RadioReading
from drivers.drops import Drops
from drivers.transport import Dialogue, Manners, Opener, Question

STOP_BITS = 2
BANDS_MHZ = ((144, 148), (430, 450), (1240, 1300))
"""Of a stock A model with the 23 cm unit."""

_MODES: dict[Modulation, int] = {"LSB": 1, "USB": 2, "CW": 3, "FM": 4}
# `TN` counts these from 1.
_TONES_HZ = (
    *(67.0, 71.9, 74.4, 77.0, 79.7, 82.5, 85.4, 88.5, 91.5, 94.8, 97.4, 100.0, 103.5, 107.2, 110.9, 114.8, 118.8),
    *(123.0, 127.3, 131.8, 136.5, 141.3, 146.2, 151.4, 156.7, 162.2, 167.9, 173.8, 179.9, 186.2, 192.8, 203.5),
    *(210.7, 218.1, 225.7, 233.6, 241.8, 250.3),
)
# Further from the asked frequency than any tuning step explains.
_REFUSED_HZ = 25_000
# A rejected set command, or a line error, leaves one of these. What it did is seen in the read-back.
_COMPLAINTS = rb"\A(?:[?EO];)*"
_STATUS = (
    rb"IF(?P<hz>\d{11})[ \d]{5}[ \d+-]{5}(?P<rit>[01 ])[ \d]{4}(?P<keyed>[01 ])(?P<mode>\d)(?P<function>\d)"
    rb"(?P<scan>[ \d])(?P<split>[01 ])(?P<tone>[ \d]{3})(?P<offset>[ \d]);"
)
_IDENTITY = Question(b";ID;", re.compile(rb"ID(\d{3});"), 8)


class Side(IntEnum):
    MAIN = 0
    SUB = 1


def _about(side: Side, question: bytes, answer: bytes, answer_bytes: int) -> Question:
    pattern = re.compile(_COMPLAINTS + answer + b"DC%d;" % side)
    return Question(b"DC%d;%bDC;" % (side, question), pattern, answer_bytes + 4)


_ASK_STATUS = {side: _about(side, b"IF;", _STATUS, 38) for side in Side}
_ASK_VFO = {side: _about(side, b"FA;", rb"FA(\d{11});", 14) for side in Side}
_ASK_METER = {side: _about(side, b"SM;", rb"SM(\d{4});", 7) for side in Side}
_ASK_BOTH_VFOS = _about(Side.MAIN, b"FA;FB;", rb"FA(\d{11});FB(\d{11});", 28)


def band_of(frequency_hz: float) -> str:
    """The radio's band that a dial frequency belongs to, with room for modified radios."""
    return "2 m" if frequency_hz < 300e6 else "70 cm" if frequency_hz < 900e6 else "23 cm"


def wrong_band_advice(main_hz: float, wanted_hz: float, side: Side = Side.MAIN) -> str:
    return (
        f"The radio's MAIN side is on {band_of(main_hz)}, and {side.name} should be on {band_of(wanted_hz)}. "
        "Press the MAIN/SUB exchange button on its front panel."
    )


@dataclass(frozen=True)
class _Status:
    frequency_hz: int
    mode: int
    rit: bool
    split: bool
    shifts: tuple[str, ...]
    """What else is on that moves the real frequency."""


@dataclass(frozen=True)
class _Setup:
    downlink_hz: int
    uplink_hz: int | None
    settings: PassSettings

    @property
    def one_band(self) -> bool:
        return self.uplink_hz is not None and band_of(self.uplink_hz) == band_of(self.downlink_hz)

    @property
    def modulations(self) -> tuple[Modulation | None, Modulation | None]:
        """Of the downlink and the uplink. None is the operator's."""
        settings = self.settings
        return (settings.downlink_modulation, settings.uplink_modulation) if settings.sets_mode else (None, None)


def _settings(modulation: Modulation | None) -> bytes:
    return (b"MD%d;" % _MODES[modulation] if modulation else b"") + b"OS0;"


class Ts790:
    def __init__(
        self,
        opener: Opener,
        *,
        baud: int = 4800,
        transmits: bool = True,
        owns_tone: bool = False,
        drops: Drops | None = None,
    ) -> None:
        self.capabilities = RadioCapabilities(tunes=True, transmits=transmits, sets_power=False)
        advice = "Check its power, radio.port and radio.baud; with a cable that has no CTS, set radio.rtscts = false."
        manners = Manners(advice, _IDENTITY, byte_s=(9 + STOP_BITS) / baud, complaint=re.compile(rb"[?EO];"))
        self._dialogue = Dialogue("radio", opener, manners, drops)
        self._setup: _Setup | None = None
        self._receiver = Side.SUB
        self._has_set_tone = owns_tone
        self._dial_read: tuple[Side, int] | None = None
        """What `dial` has just found, if nothing has been said to the radio since."""

    async def prepare(
        self, downlink_hz: int, uplink_hz: int | None, modulation: Modulation | PassSettings
    ) -> RadioReading:
        async with self._dialogue.turn:
            self._dial_read = None
            self._setup = setup = _Setup(downlink_hz, uplink_hz, PassSettings.of(modulation))
            down, up = setup.modulations
            await self._dialogue.tell(b";AI0;RX;")
            if setup.one_band:
                await self._set_side(Side.MAIN, downlink_hz, down, (uplink_hz or 0, up))
            else:
                if uplink_hz is not None:
                    await self._set_side(Side.MAIN, uplink_hz, up)
                await self._set_side(Side.SUB, downlink_hz, down)
            main_hz = await self._vfo_hz(Side.MAIN)
            self._receiver = Side.MAIN if band_of(main_hz) == band_of(downlink_hz) else Side.SUB
            if self._receiver is Side.MAIN and not setup.one_band:
                # This radio does not swap bands by CAT. It can still listen.
                await self._set_side(Side.MAIN, downlink_hz, down)
            advice = (
                await self._set_tone(setup.settings) if uplink_hz and band_of(main_hz) == band_of(uplink_hz) else None
            )
            return replace(await self._read(just_set=True), advice=advice)

    async def _set_tone(self, settings: PassSettings) -> str | None:
        tone_hz = settings.tone_hz
        if settings.uplink_modulation != "FM" or not (tone_hz or settings.by_ear or self._has_set_tone):
            return None
        number = _TONES_HZ.index(tone_hz) + 1 if tone_hz in _TONES_HZ else 0
        await self._vfo_hz(Side.MAIN)
        order = b"TN%02d;TO1;" % number if number else b"TO0;"
        # Each VFO has its own, and in split it is B that sends.
        await self._dialogue.tell(b"FN1;%bFN0;%b" % (order, order) if self._setup and self._setup.one_band else order)
        self._has_set_tone |= bool(number)
        if tone_hz and (not number or (await self._dialogue.ask(_ASK_STATUS[Side.MAIN]))["tone"] != b"1%02d" % number):
            return f"The radio does not take a tone of {tone_hz:g} Hz. Check tone_hz, and that it has a tone unit."
        return None

    async def tune_downlink(self, frequency_hz: int) -> None:
        await self._tune(self._receiver, b"FA", frequency_hz)

    async def tune_uplink(self, frequency_hz: int) -> None:
        await self._tune(Side.MAIN, b"FB" if self._setup and self._setup.one_band else b"FA", frequency_hz)

    async def read(self) -> RadioReading:
        async with self._dialogue.turn:
            return await self._read()

    async def glance(self, *, maybe_sending: bool = False) -> RadioReading:
        return await self.read()

    async def dial(self) -> float | None:
        if self._setup and self._setup.one_band and await self.is_keyed():
            return None
        async with self._dialogue.turn:
            self._dial_read = None
            self._dial_read = self._receiver, await self._vfo_hz(self._receiver)
            return self._dial_read[1]

    async def is_keyed(self) -> bool:
        async with self._dialogue.turn:
            self._dial_read = None
            return (await self._dialogue.ask(_ASK_STATUS[Side.MAIN]))["keyed"] == b"1"

    async def sends_elsewhere(self) -> bool:
        async with self._dialogue.turn:
            return not self._sends_as_set(await self._status(Side.MAIN))

    async def set_power(self, share: float) -> None:
        """The radio has no power command."""

    async def signal_level(self) -> float | None:
        async with self._dialogue.turn:
            self._dial_read = None
            return float((await self._dialogue.ask(_ASK_METER[self._receiver]))[1])

    async def release(self) -> None:
        async with self._dialogue.turn:
            leave_split = b"SP0;" if self._setup and self._setup.one_band else b""
            self._setup, self._receiver, self._dial_read = None, Side.SUB, None
            await self._dialogue.tell(b";RX;DC0;" + leave_split)

    def close(self) -> None:
        self._dialogue.close()

    async def _vfo_hz(self, side: Side) -> int:
        """Also leaves that side chosen, for certain."""
        return int((await self._dialogue.ask(_ASK_VFO[side]))[1])

    async def _set_side(
        self,
        side: Side,
        frequency_hz: int,
        modulation: Modulation | None,
        split: tuple[int, Modulation | None] | None = None,
    ) -> None:
        await self._vfo_hz(side)
        # The frequency goes first, as the other settings belong to the band, which it may change.
        await self._dialogue.tell(b"SC0;FN0;FA%011d;" % frequency_hz)
        if split is not None:
            await self._dialogue.tell(b"FN1;FB%011d;%b" % (split[0], _settings(split[1])))
        await self._dialogue.tell(b"SC0;FN0;%bRT0;SP%d;" % (_settings(modulation), split is not None))

    async def _tune(self, side: Side, command: bytes, frequency_hz: int) -> None:
        async with self._dialogue.turn:
            # A write to another band could swap the sides under a frame. `read` reports it, and `prepare` mends it.
            just_read, self._dial_read = self._dial_read, None
            found_hz = just_read[1] if just_read and just_read[0] is side else await self._vfo_hz(side)
            if band_of(found_hz) == band_of(frequency_hz):
                await self._dialogue.tell(b"%b%011d;" % (command, frequency_hz))

    async def _status(self, side: Side) -> _Status:
        self._dial_read = None
        found = await self._dialogue.ask(_ASK_STATUS[side])
        names = {"offset": "a repeater offset", "scan": "scanning", "function": "VFO B or a memory"}
        if found["keyed"] == found["split"] == found["function"] == b"1":
            del names["function"]  # While it sends in split, the radio shows VFO B.
        shifts = tuple(name for field, name in names.items() if found[field] not in b"0 ")
        return _Status(int(found["hz"]), int(found["mode"]), found["rit"] == b"1", found["split"] == b"1", shifts)

    async def _read(self, *, just_set: bool = False) -> RadioReading:
        setup = self._setup
        one_band = setup is not None and setup.one_band
        # MAIN is read last, so that the interlock gets the freshest word, and the front panel is left on it.
        sub = None if one_band else await self._status(Side.SUB)
        main = await self._status(Side.MAIN)
        downlink_hz = (sub if sub and self._receiver is Side.SUB else main).frequency_hz
        uplink_hz = main.frequency_hz
        if one_band:
            downlink_hz, uplink_hz = map(int, (await self._dialogue.ask(_ASK_BOTH_VFOS)).groups())
        problem = None
        if setup:
            problem = self._band_problem(setup, main, sub) or _setting_problem(setup, main, sub)
            if just_set and not problem:
                problem = _refusal(downlink_hz, setup.downlink_hz) or _refusal(uplink_hz, setup.uplink_hz)
        return RadioReading(downlink_hz, uplink_hz if self._sends_as_set(main) else None, problem, half_duplex=one_band)

    def _sends_as_set(self, main: _Status) -> bool:
        return not main.shifts and main.split == (self._setup is not None and self._setup.one_band)

    def _band_problem(self, setup: _Setup, main: _Status, sub: _Status | None) -> str | None:
        if setup.uplink_hz is not None and band_of(main.frequency_hz) != band_of(setup.uplink_hz):
            return wrong_band_advice(main.frequency_hz, setup.uplink_hz) + " Until then the station only receives."
        if sub and band_of(main.frequency_hz) == band_of(setup.downlink_hz):
            return wrong_band_advice(main.frequency_hz, setup.downlink_hz, Side.SUB)
        if sub and self._receiver is Side.MAIN:
            return "The radio's bands have been exchanged, and it is being set again."
        return None


def _setting_problem(setup: _Setup, main: _Status, sub: _Status | None) -> str | None:
    for side, status in ((Side.MAIN, main if setup.uplink_hz else None), (Side.SUB, sub)):
        if status is None:
            continue
        wrong = [f"{shift} on" for shift in status.shifts]
        if status.rit:
            wrong.append("RIT on")
        if status.split != setup.one_band:
            wrong.append("split on" if status.split else "split off")
        down, up = setup.modulations
        # In split, MAIN shows whichever VFO is in use.
        allowed = [each for each in ((down,) if side is Side.SUB else (down, up) if setup.one_band else (up,)) if each]
        if allowed and status.mode not in [_MODES[each] for each in allowed]:
            wrong.append(f"another mode than {allowed[0]}")
        if wrong:
            return f"The radio's {side.name} side has {' and '.join(wrong)}. Leave its front panel alone in a pass."
    return None


def _refusal(read_hz: int, set_hz: int | None) -> str | None:
    if set_hz is None or abs(read_hz - set_hz) <= _REFUSED_HZ:
        return None
    return (
        f"The radio does not take {set_hz / 1e6:.1f} MHz. A stock TS-790A covers 144–148 and 430–450 MHz, "
        "an E 144–146 and 430–440 MHz. Check the satellite's frequencies, and that the dial is not locked."
    )

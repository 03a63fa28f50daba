"""Any radio through Hamlib's rigctld, and any rotor through rotctld."""

import asyncio
import math
import re
from dataclasses import dataclass, replace

from drivers.bearings import AzimuthScale
from drivers.devices import DeviceError, Modulation, PassSettings, RadioCapabilities, RadioReading
from drivers.drops import Drops
from drivers.hamlib_daemon import Daemon, Identity, Refusal, Rig
from drivers.hamlib_layouts import KNOWN_MODELS, REACHES_BOTH_VFOS, Layout, Side, TwoRadios, layout_for
from drivers.rotor import Position, RotorController
from drivers.transport import Opener, now_s

# Hamlib takes the first name of each, and reports either.
_DATA_MODES = {"FM": ("PKTFM", "FM-D"), "USB": ("PKTUSB", "USB-D"), "LSB": ("PKTLSB", "LSB-D")}
_UPLINK: Side = "uplink"
_DOWNLINK: Side = "downlink"
_REMIND_S = 3.0
# Hamlib's back end for the FT-817 keeps the PTT's state for 50 ms, even with the cache off.
_PTT_KEPT_S = 0.06
_DECIMAL = re.compile(r"-?[0-9]{1,4}\.[0-9]+")


@dataclass(frozen=True)
class RotorLimits:
    """Outside these, rotctld refuses a position. They are often its protocol's, and wider than the rotor's."""

    identity: Identity
    azimuth_deg: tuple[float, float] = (0, 360)
    elevation_deg: tuple[float, float] = (0, 90)
    known: bool = False

    def __str__(self) -> str:
        return "azimuth {:g}° to {:g}° and elevation {:g}° to {:g}°".format(*self.azimuth_deg, *self.elevation_deg)


class Rotctld(RotorController):
    def __init__(self, opener: Opener, scale: AzimuthScale, drops: Drops | None = None) -> None:
        self._daemon = Daemon("rotctld", "rotor", opener, drops)
        super().__init__(self._daemon.dialogue, scale)
        self._limits: RotorLimits | None = None

    async def limits(self) -> RotorLimits:
        async with self._dialogue.turn:
            return await self._greet()

    async def _greet(self) -> RotorLimits:
        if self._limits is None or not self._dialogue.is_open:
            self._limits = None
            identity = Identity.read(await self._daemon.listing("dump_caps"))
            if identity.kind == "radio":
                raise DeviceError("The rotor's port is a rigctld's. rotctld is usually on 4533, and rigctld on 4532.")
            # Unlike the model's capabilities, the state has the limits that rotctld was given with `-C`.
            numbers = [float(each) for each in _DECIMAL.findall(await self._daemon.listing("dump_state"))]
            self._limits = RotorLimits(identity)
            if len(numbers) >= 4:
                self._limits = RotorLimits(identity, (numbers[0], numbers[1]), (numbers[2], numbers[3]), known=True)
        return self._limits

    async def _order(self, azimuth_deg: float, elevation_deg: float) -> None:
        limits = await self._greet()
        number_deg, (low_deg, high_deg) = self._scale.to_controller(azimuth_deg), limits.azimuth_deg
        # The bearing as it is says which turn is meant, and a daemon that takes it goes the short way through north.
        if limits.known and not self._scale.counts_from_stop:
            turns_deg = (self._scale.clamp(azimuth_deg), number_deg, number_deg - 360)
            number_deg = next((each for each in turns_deg if low_deg <= each <= high_deg), number_deg)
        if limits.known and limits.elevation_deg[0] == limits.elevation_deg[1]:
            # The antenna's fixed tilt is nothing to a rotor that only turns.
            elevation_deg = limits.elevation_deg[0]
        try:
            await self._daemon.ask(f"P {number_deg:.1f} {elevation_deg:.1f}")
        except Refusal as refusal:
            if refusal.is_failure or not limits.known:
                raise
            raise DeviceError(
                f"{refusal} It takes {limits}: keep rotor.azimuth_range_deg and elevation_range_deg within that, "
                "and start rotctld without -o or -O, with which it reports other limits than it keeps."
            ) from None

    async def _report(self) -> Position:
        await self._greet()
        azimuth, elevation = await self._daemon.ask("p", 2)
        return self._daemon.number(azimuth), self._daemon.number(elevation)

    def _bearing_deg(self, reported_deg: float) -> float | None:
        low_deg, high_deg = self._scale.range_deg
        if not self._scale.counts_from_stop and high_deg - low_deg > 360 and low_deg <= reported_deg <= high_deg:
            least_deg, most_deg = self._limits.azimuth_deg if self._limits else (0, 360)
            if least_deg <= low_deg and high_deg <= most_deg:
                return reported_deg
        return super()._bearing_deg(reported_deg)

    async def _halt(self) -> None:
        await self._daemon.ask("S")


class Rigctld:
    """One radio for both links, a receiver and a transmitter, or a receiver alone."""

    def __init__(
        self,
        opener: Opener,
        uplink_opener: Opener | None = None,
        *,
        transmits: bool = True,
        sets_power: bool = False,
        full_duplex: bool = False,
        owns_tone: bool = False,
        drops: Drops | None = None,
    ) -> None:
        self.capabilities = RadioCapabilities(
            tunes=True,
            transmits=transmits,
            sets_power=sets_power and transmits,
            reading_disturbs=True,
            # Hamlib pauses and reads back after it has set a frequency.
            tuned_after_share=0.25,
        )
        self._receiver = Rig("radio", opener, drops, KNOWN_MODELS)
        self._sender = Rig("uplink radio", uplink_opener, drops) if uplink_opener else self._receiver
        self._receiver.said_to_be_full_duplex = full_duplex
        self._turn = asyncio.Lock()
        self._layout = Layout(self._receiver, self._set_mode)
        self._settings = PassSettings()
        self._sending = False
        self._uplink_hz: float | None = None
        self._downlink_hz, self._uplink_set_hz = 0.0, 0
        self._found_in_data_mode: dict[Rig, bool] = {}
        self._has_set_tone, self._left_for_an_ear = owns_tone, False
        self._advice: str | None = None
        self._reminded_s = -math.inf

    async def identities(self) -> tuple[Identity, Identity]:
        """Of the radio that receives, and of the one that sends."""
        async with self._turn:
            await self._receiver.greet()
            await self._sender.greet()
            return self._receiver.identity, self._sender.identity

    async def is_in_data_mode(self) -> bool:
        async with self._turn:
            await self._receiver.greet()
            return _is_data(await self._mode(self._receiver))

    async def prepare(
        self, downlink_hz: int, uplink_hz: int | None, modulation: Modulation | PassSettings
    ) -> RadioReading:
        async with self._turn:
            self._settings = PassSettings.of(modulation)
            uplink_hz = uplink_hz if self.capabilities.transmits else None
            self._sending, self._uplink_hz = uplink_hz is not None, None
            await self._receiver.greet()
            if self._sending and self._sender is not self._receiver:
                self._layout = TwoRadios(self._receiver, self._set_mode, self._sender)
            elif (kind := layout_for(self._receiver, downlink_hz, uplink_hz)) is not type(self._layout):
                await self._layout.leave()
                self._layout = kind(self._receiver, self._set_mode)
            for rig in dict.fromkeys((self._receiver, self._sender if self._sending else self._receiver)):
                await self._note_data_mode(rig)
            self._advice = self._layout.lasting_problem
            self._left_for_an_ear |= self._settings.by_ear
            self._uplink_set_hz = uplink_hz or 0
            await self._layout.tune_quickly(False)
            await self._layout.set_up(downlink_hz, self._uplink_set_hz)
            await self._layout.tune_quickly(self._settings.by_ear)
            self._left_for_an_ear = self._settings.by_ear
            swaps = self._layout.half_duplex and self._receiver.identity.number not in REACHES_BOTH_VFOS
            lends_dial = swaps or self._layout.lends_dial
            return replace(await self._read(), swaps_vfos=swaps, advice=self._advice, lends_dial=lends_dial)

    async def tune_downlink(self, frequency_hz: int) -> None:
        async with self._turn:
            await self._layout.tune_downlink(frequency_hz)
            self._downlink_hz = frequency_hz
            if self._settings.by_ear and self._layout.keying_selects_sender and await self._is_keyed():
                # Keying selects the VFO that sends, so that one may have got the downlink. The same command mends it.
                await self._layout.tune_downlink(self._uplink_set_hz)

    async def tune_uplink(self, frequency_hz: int) -> None:
        async with self._turn:
            self._uplink_hz = None
            await self._layout.tune_uplink(frequency_hz)
            self._uplink_set_hz = frequency_hz

    async def read(self) -> RadioReading:
        async with self._turn:
            return await self._read()

    async def glance(self, *, maybe_sending: bool = False) -> RadioReading:
        async with self._turn:
            downlink_hz = await self._receiver.hertz()
            if self._sending and not downlink_hz:
                # While an IC-910 sends, Hamlib answers from its notes, which may be blank. `read` is not so lenient.
                self._receiver.dialogue.drops.note("readings of 0 Hz from the radio")
                downlink_hz = self._downlink_hz
            # While it sends, a half-duplex radio's word on split is not to be trusted.
            problem = None if maybe_sending else await self._layout.problem()
            uplink_hz = None if problem else self._uplink_hz
            return RadioReading(downlink_hz, uplink_hz, problem, self._layout.half_duplex, whole=not self._sending)

    async def dial(self) -> float | None:
        async with self._turn:
            if self._layout.half_duplex and await self._is_keyed():
                return None
            dial_hz = await self._layout.dial_hz()
            # Keyed meanwhile, it has shown the uplink. And while an IC-910 sends, Hamlib may answer 0.
            return None if self._layout.half_duplex and await self._is_keyed() else dial_hz or None

    async def is_keyed(self) -> bool:
        async with self._turn:
            return await self._is_keyed()

    async def sends_elsewhere(self) -> bool:
        async with self._turn:
            if now_s() > self._reminded_s + _REMIND_S:
                self._reminded_s = now_s()
                await self._layout.remind()
            if not await self._layout.problem():
                return False
            if not self._layout.half_duplex:
                return True
            # While it sends, a half-duplex radio's word on split is not to be trusted.
            await asyncio.sleep(_PTT_KEPT_S)
            return not await self._is_keyed() and bool(await self._layout.problem()) and not await self._is_keyed()

    async def set_power(self, share: float) -> None:
        async with self._turn:
            if await self._sender.offer("L", f"RFPOWER {share:.3f}") is None:
                raise DeviceError("The radio's power cannot be set through Hamlib. Take radio.min_power_w out.")

    async def signal_level(self) -> float | None:
        async with self._turn:
            level = await self._receiver.offer("l", "STRENGTH", 1)
            return self._receiver.number(level[0]) if level else None

    async def release(self) -> None:
        async with self._turn:
            if self._sending:
                await self._sender.offer("T", "0")
            if self._settings.by_ear:
                await self._layout.select_receiver()
                # Only the radio can tell the next run that its operator uses a data mode.
                self._settings = replace(self._settings, by_ear=False, data_mode=None)
                for rig, side in {self._sender: _UPLINK, self._receiver: _DOWNLINK}.items():
                    if self._found_in_data_mode.get(rig):
                        await self._set_modulation(rig, side, "M")
            await self._layout.leave()
            self._layout, self._sending = Layout(self._receiver, self._set_mode), False

    def close(self) -> None:
        self._receiver.dialogue.close()
        self._sender.dialogue.close()

    async def _is_keyed(self) -> bool:
        return self.capabilities.transmits and await self._sender.offer("t", values=1) not in (None, ["0"])

    async def _read(self) -> RadioReading:
        self._uplink_hz = None
        # The downlink is read last, so that it also shows whether the VFOs are back in their places.
        problem = await self._layout.problem()
        uplink_hz = None if problem else await self._layout.uplink_hz()
        self._downlink_hz, self._uplink_hz = await self._receiver.hertz(), uplink_hz
        return RadioReading(self._downlink_hz, uplink_hz, problem, self._layout.half_duplex)

    async def _mode(self, rig: Rig, letter: str = "m") -> str:
        return (await rig.offer(letter, values=2) or [""])[0]

    async def _note_data_mode(self, rig: Rig) -> None:
        """A pass in CW or for voice, which have no data mode, does not make gsd forget the operator's."""
        if self._settings.sets_mode and not self._left_for_an_ear and (mode := await self._mode(rig)) != "CW":
            self._found_in_data_mode[rig] = _is_data(mode)

    async def _set_mode(self, rig: Rig, side: Side, letter: str) -> None:
        await self._set_modulation(rig, side, letter)
        if side == "uplink" and self._settings.uplink_modulation == "FM":
            await self._set_tone(rig, self._layout.tone_vfo)

    async def _set_tone(self, rig: Rig, vfo: str) -> None:
        if tone_hz := self._settings.tone_hz:
            self._has_set_tone = True
            taken = await rig.offer("C", str(round(tone_hz * 10)), vfo=vfo)
            # For an IC-910, Hamlib reports a refusal though the radio has obeyed.
            on = await rig.offer("U", "TONE 1", vfo=vfo) is not None or await rig.offer("u", "TONE", 1, vfo) == ["1"]
            if taken is None or not on:
                self._advice = f"The radio does not take a tone of {tone_hz:g} Hz through Hamlib. Set it by hand."
        elif self._settings.by_ear or self._has_set_tone:
            await rig.offer("U", "TONE 0", vfo=vfo)

    async def _set_modulation(self, rig: Rig, side: Side, letter: str) -> None:
        settings = self._settings
        if not settings.sets_mode:
            return
        plain = settings.downlink_modulation if side == "downlink" else settings.uplink_modulation
        found = await self._mode(rig, letter.lower())
        data = False if settings.by_ear else settings.data_mode
        if data is None:
            data = _is_data(found) or self._found_in_data_mode.get(rig, False)
        names = _DATA_MODES[plain] if data and plain in _DATA_MODES else (plain,)
        # -1 keeps the operator's filter. SDR programs know only 0, their default.
        width = -1 if rig.identity.number else 0
        if found in names:
            return
        await rig.offer(letter, f"{names[0]} {width}")
        # For a radio with no data modes, Hamlib may report success and leave the mode as it was.
        if names[0] != plain and await self._mode(rig, letter.lower()) not in (*names, plain):
            await rig.offer(letter, f"{plain} {width}")


def _is_data(mode: str) -> bool:
    return mode.startswith("PKT") or mode.endswith("-D")

"""The ways of laying a downlink and an uplink out on a radio behind Hamlib.

Hamlib's commands for "the transmit frequency" (`I`, `i`, `X`, `x`) go by its own note of which VFO transmits, and that
can be wrong: on a TS-2000 they retune the receiver, and `x` turns split off. So for the models that it knows, gsd names
each VFO, and sets a mode only on the VFO that is selected.
"""

import re
from collections.abc import Awaitable, Callable
from typing import Literal

from drivers.devices import DeviceError, in_one_band
from drivers.hamlib_civ import Civ
from drivers.hamlib_daemon import Rig

Side = Literal["downlink", "uplink"]
_SIDES: tuple[Side, Side] = ("downlink", "uplink")
SetMode = Callable[[Rig, Side, str], Awaitable[None]]
"""Its last argument is the letter of the command that sets the mode."""

_ONLY_RECEIVES = "so the station only receives."
_SPLIT_OFF = f"The radio's split is off, {_ONLY_RECEIVES}"
_SATELLITE_MODE_OFF = f"The radio's satellite mode is off, {_ONLY_RECEIVES}"
_OFFSET_ON = f"The radio has a repeater offset on, {_ONLY_RECEIVES}"

_ICOM_SATELLITE = (3044, 3068, 3081)  # IC-910, IC-9100, IC-9700
_IC_910, _FT_847, _TS_2000 = 3044, 1001, 2014
# Hamlib sends these only when its own idea of the mode changes.
_FT_847_SATELLITE_ON, _FT_847_SATELLITE_OFF = (r"\0x00" * 4 + opcode for opcode in (r"\0x4e", r"\0x8e"))
_TWO_VFOS = (1020, 1041, 3085)  # FT-817, FT-818, IC-705
KNOWN_MODELS = frozenset((*_ICOM_SATELLITE, *_TWO_VFOS, _FT_847, _TS_2000))
REACHES_BOTH_VFOS = frozenset((3081, 3085, _TS_2000))  # IC-9700, IC-705
# No Hamlib at all, its dummy, another rigctld, the FT-736R, the early FT-847, and the IC-820H, 821H and 970.
_OTHER_FULL_DUPLEX = (0, 1, 2, 1010, 1038, 3032, 3034, 3035)


class Layout:
    """One VFO that receives. Those that also send are made from it."""

    half_duplex = False
    tone_vfo = "currVFO"
    """How the transmitter is reached at the moment that its mode is set."""
    lends_dial = False
    """It selects the side that sends to tune it."""
    keying_selects_sender = False
    lasting_problem: str | None = None
    """One that no setting mends."""

    def __init__(self, rig: Rig, set_mode: SetMode) -> None:
        self._rig = rig
        self._set_mode = set_mode
        self._civ: Civ | None = None

    async def tune_quickly(self, wanted: bool) -> None:
        """Where the radio has a way. It cannot change bands, so turn it off for `set_up`."""
        self._civ = await Civ.find(self._rig) if wanted else None

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        await self.tune_downlink(downlink_hz)
        await self._set_mode(self._rig, "downlink", "M")

    async def tune_downlink(self, frequency_hz: int) -> None:
        await _tune_selected(self._rig, self._civ, frequency_hz)

    async def tune_uplink(self, frequency_hz: int) -> None:
        """There is none."""

    async def dial_hz(self) -> float:
        return await (self._civ.selected_hz() if self._civ else self._rig.hertz())

    async def uplink_hz(self) -> float | None:
        """May move the transmitter for a moment."""
        return None

    async def problem(self) -> str | None:
        """What would send a frame elsewhere than on the uplink. Moves nothing."""
        return self.lasting_problem

    async def remind(self) -> None:
        """Tell again what `problem` cannot ask about, if that can be done with nothing moving."""

    async def select_receiver(self) -> None:
        """After a retune that may have been cut short."""

    async def leave(self) -> None:
        """Put back what the next pass cannot."""

    async def _set_selected(self, side: Side, frequency_hz: int, rig: Rig | None = None) -> None:
        rig = rig or self._rig
        await rig.call("F", str(frequency_hz))
        await self._set_mode(rig, side, "M")
        await rig.offer("R", "None")
        await rig.offer("U", "RIT 0" if side == "downlink" else "XIT 0")


async def _tune_selected(rig: Rig, civ: Civ | None, frequency_hz: int) -> None:
    await (civ.tune_selected(frequency_hz) if civ else rig.call("F", str(frequency_hz)))


async def _offset_problem(rig: Rig) -> str | None:
    return _OFFSET_ON if await rig.offer("r", values=1) in (["+"], ["-"]) else None


async def _is_split(rig: Rig) -> bool:
    return (await rig.offer("s", values=2) or ["0"])[0] == "1"


async def _forget_split(rig: Rig) -> None:
    """Hamlib skips an `S` that it believes to be in force, and any `S` while it believes the radio to be sending."""
    await rig.hertz()
    await rig.offer("S", "0 VFOA", vfo="VFOA")


async def _in_satellite_mode(rig: Rig) -> bool:
    return await rig.offer("u", "SATMODE", 1) == ["1"]


async def _set_satellite_mode(rig: Rig, on: bool) -> None:
    if await _in_satellite_mode(rig) != on:
        await rig.offer("U", f"SATMODE {on:d}")
        # Only by reading it does Hamlib learn what it has done, and which VFOs there are now.
        await _in_satellite_mode(rig)


class TwoRadios(Layout):
    def __init__(self, rig: Rig, set_mode: SetMode, sender: Rig) -> None:
        super().__init__(rig, set_mode)
        self._sender = sender
        self._senders_civ: Civ | None = None

    async def tune_quickly(self, wanted: bool) -> None:
        await super().tune_quickly(wanted)
        self._senders_civ = await Civ.find(self._sender) if wanted else None

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        await super().set_up(downlink_hz, uplink_hz)
        await _set_satellite_mode(self._sender, False)
        await self._sender.offer("S", "0 VFOA")
        await self._set_selected("uplink", uplink_hz, self._sender)

    async def tune_uplink(self, frequency_hz: int) -> None:
        await _tune_selected(self._sender, self._senders_civ, frequency_hz)

    async def uplink_hz(self) -> float | None:
        return await self._sender.hertz()

    async def problem(self) -> str | None:
        if await _is_split(self._sender):
            return f"The radio's split is on, {_ONLY_RECEIVES}"
        return await _offset_problem(self._sender)


class HamlibsSplit(Layout):
    """For a model that gsd does not know, Hamlib's idea of split has to do."""

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        rig, one_band = self._rig, in_one_band(downlink_hz, uplink_hz)
        if one_band:
            await _set_satellite_mode(rig, False)
        self.half_duplex = one_band or not (
            rig.said_to_be_full_duplex
            or rig.identity.number in _OTHER_FULL_DUPLEX
            or await _in_satellite_mode(self._rig)
        )
        await _forget_split(rig)
        # `Sub` is the other band of a radio that has two at once.
        for vfo in ("VFOB",) if self.half_duplex else ("Sub", "VFOB"):
            if await rig.offer("S", f"1 {vfo}") is not None:
                break
        await self._set_selected("downlink", downlink_hz)
        await self.tune_uplink(uplink_hz)
        await self._set_mode(rig, "uplink", "X")

    async def tune_uplink(self, frequency_hz: int) -> None:
        await self._rig.offer("I", str(frequency_hz))

    async def uplink_hz(self) -> float | None:
        found = await self._rig.offer("i", values=1)
        return self._rig.number(found[0]) if found else None

    async def problem(self) -> str | None:
        if await _is_split(self._rig) or (not self.half_duplex and await _in_satellite_mode(self._rig)):
            return await _offset_problem(self._rig)
        return _SPLIT_OFF


class _NamedVfos(Layout):
    _receiver, _sender = "VFOA", "VFOB"

    async def tune_uplink(self, frequency_hz: int) -> None:
        await self._rig.call("F", str(frequency_hz), vfo=self._sender)

    async def uplink_hz(self) -> float | None:
        return await self._rig.hertz(vfo=self._sender)

    async def _select(self, vfo: str) -> None:
        await self._rig.call("V", vfo, vfo=None)

    async def _set_both(self, downlink_hz: int, uplink_hz: int) -> None:
        # The downlink goes first, since Hamlib exchanges an Icom's MAIN and SUB when it needs the other's band.
        await self._select(self._receiver)
        await self.tune_downlink(downlink_hz)
        await self._select(self._sender)
        await self._set_selected("uplink", uplink_hz)
        await self._select(self._receiver)
        await self._set_selected("downlink", downlink_hz)


class Split(_NamedVfos):
    """VFO A receives and VFO B sends."""

    half_duplex = keying_selects_sender = True

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        await _set_satellite_mode(self._rig, False)
        # To Hamlib, VFO B of an IC-910 is the other band until split has been set. An exchange of bands may end it.
        await self._split()
        await self._set_both(downlink_hz, uplink_hz)
        await self._split()

    async def tune_uplink(self, frequency_hz: int) -> None:
        if self._civ and self._rig.identity.number in REACHES_BOTH_VFOS:
            await self._civ.tune_unselected(frequency_hz)
        else:
            await super().tune_uplink(frequency_hz)

    async def uplink_hz(self) -> float | None:
        if self._rig.identity.number == _IC_910:
            # It cannot be asked about split, so it is told again.
            await self._split()
        return await super().uplink_hz()

    async def problem(self) -> str | None:
        if await _in_satellite_mode(self._rig):
            return f"The radio's satellite mode is on, {_ONLY_RECEIVES}"
        return await _offset_problem(self._rig) if await _is_split(self._rig) else _SPLIT_OFF

    async def remind(self) -> None:
        # Hamlib would first turn split off.
        if self._civ and self._rig.identity.number == _IC_910:
            await self._civ.offer_split()

    async def _split(self) -> None:
        await _forget_split(self._rig)
        await self._rig.call("S", "1 VFOB", vfo="VFOA")


class IcomSatellite(_NamedVfos):
    """MAIN receives and SUB sends. Split is off, and cannot be turned on."""

    _receiver, _sender = "Main", "Sub"
    lends_dial = True

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        if self._rig.identity.number == _IC_910:
            # Hamlib reaches its MAIN and SUB only after this, which it gets through only out of satellite mode.
            await _set_satellite_mode(self._rig, False)
            await _forget_split(self._rig)
            await self._rig.offer("S", "1 Sub", vfo="Main")
        elif not await _in_satellite_mode(self._rig):
            await _forget_split(self._rig)
        await _set_satellite_mode(self._rig, True)
        await self._set_both(downlink_hz, uplink_hz)

    async def problem(self) -> str | None:
        return None if await _in_satellite_mode(self._rig) else _SATELLITE_MODE_OFF

    async def tune_uplink(self, frequency_hz: int) -> None:
        await (self._civ.tune_sub(frequency_hz) if self._civ else super().tune_uplink(frequency_hz))

    async def select_receiver(self) -> None:
        if self._civ:
            await self._select(self._receiver)


class Ft847Satellite(_NamedVfos):
    """Hamlib calls its satellite mode split. It cannot be asked whether that is on, so it is told again."""

    _receiver, _sender = "Main", "Sub"
    tone_vfo = "Sub"

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        await self._rig.call("S", "1 Sub", vfo="Main")
        await self._rig.raw(_FT_847_SATELLITE_ON, 0)
        await super().set_up(downlink_hz, uplink_hz)
        await self.tune_uplink(uplink_hz)
        await self._set_mode(self._rig, "uplink", "X")

    async def uplink_hz(self) -> float | None:
        await self.remind()
        return await super().uplink_hz()

    async def remind(self) -> None:
        await self._rig.raw(_FT_847_SATELLITE_ON, 0)


class Ft847Listening(Layout):
    _left_satellite_mode = False

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        if not self._left_satellite_mode:
            await self._rig.call("S", "0 Main", vfo="Main")
            await self._rig.raw(_FT_847_SATELLITE_OFF, 0)
            self._left_satellite_mode = True
        await super().set_up(downlink_hz, uplink_hz)


class Ft847OneBand(Ft847Listening):
    lasting_problem = (
        f"An FT-847 cannot be set by computer to send and receive in one band, {_ONLY_RECEIVES} "
        'For a simplex channel on 2 m, tune it by hand and use radio.driver = "fixed".'
    )


class Ts2000(_NamedVfos):
    """Hamlib knows neither its satellite mode nor its repeater offset, so those go in the radio's own words.

    Across bands, satellite mode is used if the operator has turned it on; else the radio works in split.
    """

    _found: str | None = None
    """The satellite mode's settings, while it is turned off for a pass on one band."""

    async def set_up(self, downlink_hz: int, uplink_hz: int) -> None:
        # Hamlib returns to the VFO that it takes for the selected one.
        await self._select("VFOA")
        settings = await self._satellite_settings()
        self.half_duplex = settings[0] == "0" or in_one_band(downlink_hz, uplink_hz)
        if not self.half_duplex:
            await self._rig.call("F", str(downlink_hz), vfo="VFOA")
            await self.tune_uplink(uplink_hz)
            # The fourth digit gives the controls to a side. The fifth, tracing, would move one side with the other.
            for control, side in ((1, _SIDES[1]), (0, _SIDES[0])):
                await self._satellite_settings(f"SA{settings[:3]}{control}0{settings[5:]};")
                await self._set_mode(self._rig, side, "M")
            return
        if settings[0] == "1":
            self._found = settings
            await self._satellite_settings(f"SA0{settings[1:]};")
        await self._rig.call("F", str(downlink_hz), vfo="VFOA")
        await self.tune_uplink(uplink_hz)
        # After the frequencies, which can bring the automatic repeater offset on.
        for vfo, side in ((1, _SIDES[1]), (0, _SIDES[0])):
            await self._status(f"FR{vfo};")
            await self._set_mode(self._rig, side, "M")
            # This is the only look at the offset of VFO B.
            if (await self._status(f"FR{vfo};OS0;RT0;XT0;"))[36] != "0":
                raise DeviceError("The radio's repeater offset cannot be turned off. Turn it off on its front panel.")
        await self._status("FT1;")

    async def tune_downlink(self, frequency_hz: int) -> None:
        await self._rig.call("F", str(frequency_hz), vfo="VFOA")

    async def problem(self) -> str | None:
        if not self.half_duplex:
            return None if (await self._satellite_settings())[0] == "1" else _SATELLITE_MODE_OFF
        status = await self._status()
        if status[32] != "1":
            return _SPLIT_OFF
        if status[30] != "0" and status[28] == "0":
            return f"The radio is not on VFO A, {_ONLY_RECEIVES}"
        return None if status[36] == "0" else _OFFSET_ON

    async def leave(self) -> None:
        if self._found:
            await self._satellite_settings(f"SA{self._found};")
            self._found = None

    async def _status(self, order: str = "") -> str:
        return self._matching(r"IF[ 0-9+-]{35};", await self._rig.raw(f"{order}IF;", 38))

    async def _satellite_settings(self, order: str = "") -> str:
        return self._matching(r"SA[0-9]{7}", await self._rig.raw(f"{order}SA;", 18))[2:]

    def _matching(self, pattern: str, answer: str) -> str:
        if found := re.search(pattern, answer):
            return found[0]
        raise self._rig.dialogue.impossible()


def layout_for(rig: Rig, downlink_hz: int, uplink_hz: int | None) -> type[Layout]:
    """For one radio that has been greeted."""
    number = rig.identity.number
    if uplink_hz is None:
        return Ft847Listening if number == _FT_847 else Layout
    if number not in KNOWN_MODELS:
        return HamlibsSplit
    if not rig.names_vfos:
        raise DeviceError(f"This rigctld is too old to send through an {rig.identity.name}. Start it with --vfo.")
    one_band = in_one_band(downlink_hz, uplink_hz)
    if number == _FT_847:
        return Ft847OneBand if one_band else Ft847Satellite
    if number == _TS_2000:
        return Ts2000
    return IcomSatellite if number in _ICOM_SATELLITE and not one_band else Split

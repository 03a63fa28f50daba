"""Try each device, and say what to do about a failure. Nothing here transmits."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from statistics import median

from drivers.devices import DeviceError, Radio, RadioReading, Rotor, Tnc
from drivers.hamlib import Rigctld, Rotctld
from drivers.ports import tcp_address
from drivers.transport import NoAnswer
from gsd.config.devices import RadioConfig, RotorConfig, TncConfig
from gsd.config.model import Config, radio_for
from gsd.config.satellite import SatelliteConfig
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.build import Devices, build_radio, build_rotor, settings_for
from gsd.station.devices.hamlib_limits import counts_from_its_stop, radio_misfits, rotor_misfit
from gsd.station.devices.stall import ARRIVED_DEG, AxisWatch

_BAUDS = (4800, 9600, 19200, 2400, 1200)
_SWING_DEG = 15.0
_METER_READINGS = 5
_REPORT_S = 3.0


@dataclass(frozen=True)
class Finding:
    device: str
    ok: bool
    message: str


def _dials_hz(config: RadioConfig, radio: Radio, satellite: SatelliteConfig) -> tuple[int, int | None]:
    config = radio_for(config, satellite)
    downlink_hz = round((satellite.downlink_mhz - config.downlink_transverter_mhz) * 1e6)
    uplink_mhz = satellite.uplink_mhz if radio.capabilities.transmits else None
    uplink_hz = None if uplink_mhz is None else round((uplink_mhz - config.uplink_transverter_mhz) * 1e6)
    return downlink_hz, uplink_hz


async def set_for(config: RadioConfig, radio: Radio, satellite: SatelliteConfig) -> RadioReading:
    """Set the radio to the satellite's frequencies, without Doppler."""
    return await radio.prepare(*_dials_hz(config, radio, satellite), settings_for(config, satellite))


async def try_settings(config: RadioConfig, radio: Radio, satellite: SatelliteConfig) -> str | None:
    """The quick part: what stands in the way of working this satellite, such as MAIN on the wrong band."""
    reading = await set_for(config, radio, satellite)
    await radio.release()
    if reading.problem or not radio.capabilities.tunes:
        return reading.problem
    for side, read_hz, set_hz in zip(
        ("downlink", "uplink"),
        (reading.downlink_hz, reading.uplink_hz),
        _dials_hz(config, radio, satellite),
        strict=True,
    ):
        if set_hz is not None and (read_hz is None or abs(read_hz - set_hz) > config.step_hz):
            found = "cannot be read back" if read_hz is None else f"reads {read_hz / 1e6:.4f} MHz"
            return (
                f"The radio's {side} was set to {set_hz / 1e6:.4f} MHz, and {found}. Check its bands and radio.step_hz."
            )
    return None


async def try_devices(config: Config, devices: Devices, *, move: bool) -> AsyncIterator[Finding]:
    misplaced: dict[str, str] = {}
    try:
        await devices.radio.read()
        name, problems = "It", []
        if isinstance(devices.radio, Rigctld):
            receiver, sender = await devices.radio.identities()
            name, problems = f"The {receiver.name or 'radio'}", radio_misfits(config, receiver, sender)
        for each in config.satellite if not problems else ():
            if problem := await try_settings(config.radio, devices.radio, each):
                problems.append(f"{each.label}: {problem}")
        done = (
            "It has no computer control to try."
            if config.radio.driver == "fixed"
            else f"{name} takes every satellite's settings."
        )
        yield Finding("radio", not any(problems), next(filter(None, problems), done))
    except DeviceError as error:
        yield Finding("radio", False, await _diagnose(config, devices, "radio", error, misplaced))
    if devices.rotor and config.rotor:
        try:
            async for finding in _try_rotor(config.rotor, devices.rotor, move=move):
                yield finding
        except DeviceError as error:
            yield Finding("rotor", False, await _diagnose(config, devices, "rotor", error, misplaced))
    if devices.tnc and config.tnc:
        try:
            # A rotor's controller would take the words that enter KISS as orders.
            if other := misplaced.get(config.tnc.port):
                raise DeviceError(f"tnc.port is the {other}'s port. Swap them.")
            await devices.tnc.prepare()
            yield await _hear_from(config.tnc, devices.tnc)
        except DeviceError as error:
            yield Finding("tnc", False, str(error))
    for each in config.satellite:
        if each.modem:
            from gsd.station.devices.modem import try_modem  # Every daemon loads this file.

            problem = await try_modem(each.modem, devices.modems[each.modem])
            yield Finding("modem", not problem, f"{each.label}: {problem or 'it starts, and serves KISS.'}")


async def _try_rotor(config: RotorConfig, rotor: Rotor, *, move: bool) -> AsyncIterator[Finding]:
    name, opposite = "It", "move rotor.azimuth_range_deg by 180"
    other = "north" if config.zero == "stop" else "stop"
    long_way = f'It is 180° out: it set off the long way round. Set rotor.controller_zero = "{other}".'
    if isinstance(rotor, Rotctld):
        limits = await rotor.limits()
        if misfit := rotor_misfit(config, limits):
            yield Finding("rotor", False, misfit)
            return
        if limits.known:
            name = f"The {limits.identity.name or 'rotor'}, for which rotctld takes {limits},"
        # rotctld deals in compass bearings, so a long way round says only where the stop is.
        long_way = (
            "It set off the long way round, so its stop is not where rotor.azimuth_range_deg says. "
            f"Set that to {'[-180, 180]' if config.azimuth_range_deg[0] >= 0 or config.zero == 'stop' else '[0, 360]'}"
            f"{', and take rotor.controller_zero out' * (config.zero == 'stop')}."
        )
        opposite = "start rotctld with `-C south_zero=1`"
        if counts_from_its_stop(limits.identity) and config.azimuth_range_deg[0] == 0:
            opposite = 'its stop is at south: set rotor.azimuth_range_deg = [-180, 180] and controller_zero = "stop"'
    azimuth_deg, elevation_deg = await rotor.position()
    yield Finding(
        "rotor", True, f"{name} reports azimuth {azimuth_deg % 360:.0f}° and elevation {elevation_deg or 0:.0f}°."
    )
    if move:
        yield await try_movement(config, rotor, long_way, opposite)


async def _hear_from(config: TncConfig, tnc: Tnc) -> Finding:
    give_up_s = monotonic_s() + _REPORT_S
    while config.feedback == "txbuf" and not tnc.reports and monotonic_s() < give_up_s:
        await asyncio.sleep(0.1)
    if tnc.reports:
        return Finding("tnc", True, "It speaks KISS, and reports its queue.")
    if config.feedback == "txbuf":
        return Finding("tnc", False, "It does not answer `TXBUF:`. If it is not Dire Wolf, take tnc.feedback out.")
    return Finding("tnc", True, "Its port is open, and it is not in command mode. KISS gives no answer to check.")


async def _diagnose(config: Config, devices: Devices, name: str, error: DeviceError, misplaced: dict[str, str]) -> str:
    """Look for a silent device on the station's other serial ports, and at other speeds."""
    own = config.radio if name == "radio" else config.rotor
    if not isinstance(error, NoAnswer) or own is None or own.port is None or tcp_address(own.port):
        return str(error)
    devices.close()
    ports = [
        each.port
        for each in (config.radio, config.rotor, config.tnc)
        if each and each.port and not tcp_address(each.port)
    ]
    trials = [(port, own.baud) for port in ports if port != own.port] + [
        (own.port, baud) for baud in _BAUDS if baud != own.baud
    ]
    for port, baud in trials:
        trial = own.model_copy(update={"port": port, "baud": baud})
        device = build_radio(trial) if isinstance(trial, RadioConfig) else build_rotor(trial)
        with contextlib.suppress(DeviceError), contextlib.closing(device):
            await (device.position() if hasattr(device, "position") else device.read())
            if port == own.port:
                return f"The {name} answers at {baud} baud, not {own.baud}. Set {name}.baud = {baud}."
            misplaced[port] = name
            return f'The ports are swapped: the {name} answers on {port}. Set {name}.port = "{port}".'
    return str(error)


async def try_movement(config: RotorConfig, rotor: Rotor, long_way: str, opposite: str) -> Finding:
    """Swing through the middle of the range. A controller that counts from elsewhere has its stop there, and shows it
    by setting off the long way round. The texts are the advice for that, and for an antenna that points away."""
    middle_deg = sum(config.azimuth_range_deg) / 2
    low_deg, high_deg = config.elevation_range_deg
    try:
        problem = await _travel(config, rotor, (middle_deg - _SWING_DEG, min(low_deg + _SWING_DEG, high_deg)))
        if not problem:
            problem = await _travel(config, rotor, (middle_deg + _SWING_DEG, low_deg), give_up_deg=3 * _SWING_DEG)
    finally:
        await rotor.stop()
    if problem == "wrong way":
        return Finding("rotor", False, long_way)
    if problem:
        return Finding("rotor", False, f"It does not move in {problem}. Check its power, its cable, and for ice.")
    bearing = f"{(middle_deg + _SWING_DEG) % 360:.0f}°"
    return Finding(
        "rotor",
        True,
        f"It moves. Look at the antenna: it should point to {bearing}. If it points the opposite way, {opposite}.",
    )


async def _travel(
    config: RotorConfig, rotor: Rotor, target_deg: tuple[float, float], give_up_deg: float = 720
) -> str | None:
    watches = {"azimuth": AxisWatch(config.azimuth_rate_deg_s), "elevation": AxisWatch(config.elevation_rate_deg_s)}
    await rotor.move(*target_deg)
    while True:
        await asyncio.sleep(0.5)
        azimuth_deg, elevation_deg = await rotor.position()
        fixed = elevation_deg is None or config.elevation_range_deg[0] == config.elevation_range_deg[1]
        position_deg = (azimuth_deg, target_deg[1] if fixed or elevation_deg is None else elevation_deg)
        if abs(azimuth_deg - target_deg[0]) > give_up_deg:
            return "wrong way"
        for (axis, watch), have_deg, want_deg in zip(watches.items(), position_deg, target_deg, strict=True):
            if watch.stalled(monotonic_s(), have_deg, want_deg):
                return axis
        if all(abs(have - want) <= ARRIVED_DEG for have, want in zip(position_deg, target_deg, strict=True)):
            await asyncio.sleep(2)
            return None


async def try_preamp(config: Config, radio: Radio, switch: Callable[[bool], Awaitable[None]]) -> Finding:
    """A working preamp raises the noise that the receiver's meter shows."""
    levels = []
    if config.satellite:
        await set_for(config.radio, radio, config.satellite[0])
    for on in (False, True):
        await switch(on)
        readings = []
        for _ in range(_METER_READINGS):
            await asyncio.sleep(0.3)
            if (level := await radio.signal_level()) is None:
                return Finding(
                    "preamp", False, "The radio has no meter to read. Listen for more hiss with the preamp on."
                )
            readings.append(level)
        levels.append(median(readings))
    await radio.release()
    if levels[1] > levels[0]:
        return Finding("preamp", True, f"The noise rises from {levels[0]:g} to {levels[1]:g} when it is on.")
    return Finding(
        "preamp",
        False,
        f"The noise does not rise when it is on ({levels[0]:g}, then {levels[1]:g}). It is dead, or has no power.",
    )

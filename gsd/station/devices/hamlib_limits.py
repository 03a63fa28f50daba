"""Whether a config fits what rigctld and rotctld say of their devices."""

from drivers.hamlib import RotorLimits
from drivers.hamlib_daemon import Identity
from gsd.config.devices import RotorConfig
from gsd.config.model import Config

_DUMMY = 1
_GS232_MODELS = range(600, 700)


def radio_misfits(config: Config, receiver: Identity, sender: Identity) -> list[str]:
    misfits = []
    for satellite in config.satellite:
        radio = config.for_entry(satellite).radio
        uplink_mhz = None if radio.receive_only else satellite.uplink_mhz
        for verb, name, ranges_hz, mhz, shift_mhz in (
            ("receive", receiver.name, receiver.receives_hz, satellite.downlink_mhz, radio.downlink_transverter_mhz),
            ("send", sender.name, sender.transmits_hz, uplink_mhz, radio.uplink_transverter_mhz),
        ):
            if mhz and ranges_hz and not any(low <= (mhz - shift_mhz) * 1e6 <= high for low, high in ranges_hz):
                misfits.append(
                    f"{satellite.label}: by Hamlib's list, the {name} cannot {verb} on {mhz - shift_mhz:g} MHz. "
                    "Check the frequency, rigctld's model number, and the radio's transverter settings."
                )
    return misfits


def counts_from_its_stop(identity: Identity) -> bool:
    """Whether it may. Hamlib passes a GS-232's numbers on as they are."""
    return identity.number in _GS232_MODELS


def ranges_within(limits: RotorLimits) -> tuple[list[float], list[float]]:
    """Azimuth and elevation that any rotor behind this rotctld should have."""
    (low_deg, high_deg), (lowest_deg, highest_deg) = limits.azimuth_deg, limits.elevation_deg
    # Limits beyond a turn at both ends are those of a protocol, which serves rotors of every kind.
    if low_deg < 0 and high_deg > 360 and limits.identity.number != _DUMMY:
        low_deg, high_deg = 0, 360
    lowest_deg, highest_deg = (min(max(each, 0), 180) for each in (lowest_deg, highest_deg))
    return _plain(low_deg, min(high_deg, low_deg + 720)), _plain(lowest_deg, highest_deg)


def rotor_misfit(config: RotorConfig, limits: RotorLimits) -> str | None:
    if not limits.known:
        return None
    azimuth_deg, elevation_deg = ranges_within(limits)
    (low_deg, high_deg), (least_deg, most_deg) = config.azimuth_range_deg, limits.azimuth_deg
    if config.zero == "stop" and low_deg != 0:
        if not counts_from_its_stop(limits.identity):
            return (
                f"rotctld takes compass bearings, so the antenna would be {abs(low_deg):g}° out. "
                "Take rotor.controller_zero out."
            )
        low_deg, high_deg = 0, high_deg - low_deg
    inside = any(least_deg <= low_deg + turn and high_deg + turn <= most_deg for turn in (0, 360, -360))
    if not inside and not high_deg - low_deg <= 360 <= most_deg - least_deg:
        return f"rotctld takes {limits}. Set rotor.azimuth_range_deg = {azimuth_deg}, or a part of that."
    lowest_deg, highest_deg = config.elevation_range_deg
    if (
        lowest_deg != highest_deg
        and not limits.elevation_deg[0] <= lowest_deg <= highest_deg <= limits.elevation_deg[1]
    ):
        return f"rotctld takes {limits}. Set rotor.elevation_range_deg = {elevation_deg}, or a part of that."
    return None


def _plain(*numbers: float) -> list[float]:
    return [int(each) if each == int(each) else each for each in numbers]

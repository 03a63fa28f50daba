"""The satellites that amateurs use most, for a station with no catalogue."""

from dataclasses import replace

from gsd.catalogue.satellites import Catalogue, Satellite
from gsd.catalogue.transmitter import NO_TONE, Transmitter


def _range_hz(low_mhz: float, width_khz: float = 0) -> tuple[float, float]:
    return round(low_mhz * 1e6), round(low_mhz * 1e6 + width_khz * 1e3)


def _repeater(down_mhz: float, up_mhz: float, tone_hz: float | None = None) -> Transmitter:
    return Transmitter("FM repeater" + f", CTCSS {tone_hz} Hz" * bool(tone_hz), _range_hz(down_mhz), _range_hz(up_mhz))


def _linear(down_low_mhz: float, up_low_mhz: float, width_khz: float, *, inverts: bool = True) -> Transmitter:
    links_hz = _range_hz(down_low_mhz, width_khz), _range_hz(up_low_mhz, width_khz)
    return Transmitter("SSB transponder", *links_hz, "USB", inverts=inverts)


def _beacon(down_mhz: float) -> Transmitter:
    return Transmitter("CW beacon", _range_hz(down_mhz), mode="CW")


def _bpsk(down_mhz: float, baud: int) -> Transmitter:
    return Transmitter("BPSK telemetry", _range_hz(down_mhz), mode="BPSK", baud=baud)


_APRS = Transmitter("APRS digipeater", _range_hz(145.825), _range_hz(145.825), "AFSK", baud=1200)
_TRANSMITTERS = {
    25544: (_repeater(437.8, 145.99, 67.0), _APRS, Transmitter("SSTV", _range_hz(145.8), mode="SSTV")),
    7530: (_linear(145.925, 432.125, 50), _linear(29.4, 145.85, 100, inverts=False), _beacon(145.9775)),
    22825: (_repeater(436.795, 145.85),),
    24278: (_linear(435.8, 145.9, 100), _beacon(435.795)),
    27607: (_repeater(436.795, 145.85, 67.0),),
    39444: (_linear(145.95, 435.13, 20), _bpsk(145.935, 1200)),
    40931: (_repeater(435.88, 145.88, 88.5), _APRS),
    43017: (_repeater(145.96, 435.25),),
    43678: (_repeater(145.9, 437.5, 141.3),),
    43700: (_linear(10489.65, 2400.15, 95, inverts=False),),
    43803: (_linear(145.855, 435.1, 20), _bpsk(145.84, 1200)),
    44909: (_linear(435.61, 145.935, 60), _beacon(435.605)),
    61781: (_repeater(435.4, 145.85, 67.0),),
}

OWN_TABLE = Catalogue((Satellite((number,), (), own) for number, own in _TRANSMITTERS.items()), "gsd's own table")


def with_known_tone(norad_id: int, listed: Transmitter) -> Transmitter:
    """SatNOGS DB is silent on the tone of some repeaters that need one."""
    if listed.kind == "repeater" and not listed.tone_hz and not NO_TONE.search(listed.description):
        for own in _TRANSMITTERS.get(norad_id, ()):
            if own.tone_hz and own.uplink_hz == listed.uplink_hz:
                return replace(listed, description=f"{listed.description}, CTCSS {own.tone_hz} Hz")
    return listed

"""The three devices, the satellites and the air between them. It judges what the station does."""

import asyncio
import math
import random
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from sim.channel import LIGHT_KM_S, angle_deg, arrival_chance, margin_db
from sim.report import PassReport, Violation
from sim.rotor import Rotor
from sim.satellite import STATION, Satellite
from sim.spec import SatelliteSpec, StationSpec
from sim.tnc import Tnc
from sim.truth import Place, Truth
from sim.ts790 import Side, Ts790
from sim.wire import Wire

_SAMPLE_S = 0.9
_TAIL_S = 0.05
_CHANNEL_HZ = 50_000
_DEAD_PREAMP_DB = 30.0
# From unkeying until a half-duplex radio hears again.
_TURN_ROUND_S = 0.03
# A satellite's key-up delay. Only a station that has to turn round can tell it from none.
_REACTION_S = 0.15
# On a simplex channel, only Doppler tells the two links apart.
_ON_DOWNLINK_HZ, _OFF_UPLINK_HZ = 500, 2500
# What a broadcast frame holds besides file data.
_BROADCAST_OVERHEAD_BYTES = 27


class World:
    """Make it inside a running loop, whose time it follows from `start_s`."""

    def __init__(
        self, station: StationSpec, satellites: Sequence[SatelliteSpec], start_s: float, seed: int = 0
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._offset_s = start_s - self._loop.time()
        self.station = station
        self.start_s = start_s
        self.chance = random.Random(seed)
        self.violations: list[Violation] = []
        self.passes: list[PassReport] = []
        self.radio = Ts790(station.radio, self.chance)
        self.radio.on_key = self._judge_frequency
        self.radio.on_change = self._judge_retune
        self.rotor = Rotor(station.rotor, self.chance, self.violate) if station.rotor else None
        self.tnc = Tnc(station.tnc_baud, self, self.chance, self.violate, station.tnc_feedback)
        self.satellites = {
            spec.norad_id: Satellite(spec, self.utc_s, self._radiate, self.violate, self.chance) for spec in satellites
        }
        self._truths = {spec.norad_id: Truth(spec, station) for spec in satellites}
        hills = sorted((azimuth_deg % 360, elevation_deg) for azimuth_deg, elevation_deg in station.skyline or ())
        self._skyline = np.array([(at + turn, height) for turn in (-360, 0, 360) for at, height in hills]).T.copy()
        self._open: dict[int, PassReport] = {}
        self.loss = self.duplication = 0.0
        """Of frames each way, on top of what the margin does."""
        self.sent_s = deque[float](maxlen=1000)
        """UTC of the latest frames that left the antenna."""
        self.energy_wh = defaultdict[int, float](float)
        """Used, by UTC day."""
        self._on_since_s: float | None = start_s
        self._talked_until_s = defaultdict[int, float](lambda: -math.inf)
        self._unanswered = deque[tuple[Satellite, bytes]]()
        self.talked_over = 0
        """How often the station keyed up over a satellite's frame on a simplex channel."""

    def utc_s(self) -> float:
        return self._loop.time() + self._offset_s

    @property
    def wires(self) -> dict[str, Wire]:
        wires = {"radio": self.radio.wire, "tnc": self.tnc.wire}
        return wires | {"rotor": self.rotor.wire} if self.rotor else wires

    def violate(self, what: str) -> None:
        if len(self.violations) < 1000:
            self.violations.append(Violation(self.utc_s(), what))

    def set_power(self, on: bool) -> None:
        """The station's switch. What is switched off forgets its settings."""
        if self._on_since_s is not None:
            self._use(self.station.currents_w[0], self.utc_s() - self._on_since_s)
        self._on_since_s = self.utc_s() if on else None
        for wire in self.wires.values():
            wire.powered = on
        for device in () if on else (self.radio, self.rotor, self.tnc):
            if device is not None:
                device.reset()

    def place(self, norad_id: int) -> Place:
        return self._truths[norad_id].at(self.utc_s())

    def tuning_error_hz(self, norad_id: int) -> float:
        """The signal minus where the radio listens, as a discriminator shows it."""
        return self._listening(self.satellites[norad_id], self.place(norad_id))[1]

    def pointing_error_deg(self, norad_id: int) -> float:
        return angle_deg(self.place(norad_id)[:2], self.rotor.position_deg) if self.rotor else 0.0

    async def run(self) -> None:
        while True:
            wait_s = 3600.0
            for norad_id, satellite in self.satellites.items():
                far_s = self._truths[norad_id].far_for_s(self.utc_s())
                place = None if far_s else self.place(norad_id)
                satellite.set_awake(place is not None and place.elevation_deg > min(self.station.mask_deg, 0) - 0.5)
                self._observe(satellite, place)
                wait_s = min(wait_s, max(far_s, _SAMPLE_S if place and place.elevation_deg > -1 else 5))
            await asyncio.sleep(wait_s)

    def _observe(self, satellite: Satellite, place: Place | None) -> None:
        norad_id, now_s = satellite.spec.norad_id, self.utc_s()
        report = self._open.get(norad_id)
        if place is None or place.elevation_deg < max(self.station.mask_deg, self._skyline_deg(place, -90)):
            self._open.pop(norad_id, None)
            return
        if report is None:
            # The station needs about this long to start and to turn.
            report = self._open[norad_id] = PassReport(norad_id, now_s, now_s, joined_late=now_s < self.start_s + 75)
            self.passes.append(report)
        errors = self.pointing_error_deg(norad_id), self._listening(satellite, place)[1]
        report.note(now_s, place.elevation_deg, *errors, self.rotor.azimuth.at_deg if self.rotor else 0)

    def _skyline_deg(self, place: Place, flat_deg: float) -> float:
        if not self.station.skyline:
            return flat_deg
        return float(np.interp(place.azimuth_deg, *self._skyline))

    def _in_view(self, place: Place, grace_deg: float = 0.0) -> bool:
        return place.elevation_deg + grace_deg >= self._skyline_deg(place, min(self.station.mask_deg, 0))

    def _listening(self, satellite: Satellite, place: Place) -> tuple[Side, float]:
        nominal_hz = satellite.spec.downlink_hz
        signal_hz = nominal_hz * (1 - place.range_rate_km_s / LIGHT_KM_S)
        side = min(self.radio.sub, self.radio.main, key=lambda side: abs(self.radio.receive_hz(side) - nominal_hz))
        error_hz = signal_hz - self.radio.receive_hz(side)
        return side, 0.0 if self.station.radio.afc and abs(error_hz) < 15_000 else error_hz

    def _arrives(self, satellite: Satellite, frame: bytes, side: Side, began_s: float, margin_db: float) -> int:
        """How many copies of it do."""
        right_mode = self.station.radio.fixed_hz is not None or side.modulation == satellite.spec.modulation
        if not right_mode or side.retuned_s > began_s or not (self.radio.wire.plugged and self.radio.wire.powered):
            return 0
        if self.chance.random() >= arrival_chance(margin_db, frame) * (1 - self.loss):
            return 0
        return 1 + (self.duplication > 0 and self.chance.random() < self.duplication)

    def _margin_db(self, satellite: Satellite, place: Place, upwards: bool, mistuning_hz: float) -> float:
        spec = satellite.spec
        if not self._in_view(place):
            return -math.inf
        return margin_db(
            self.station.uplink if upwards else self.station.downlink,
            spec.end,
            upwards=upwards,
            place=place,
            rotor_deg=self.rotor.position_deg if self.rotor else None,
            frequency_hz=spec.uplink_hz or 1 if upwards else spec.downlink_hz,
            mistuning_hz=mistuning_hz,
            mode=satellite.mode,
        )

    def _radiate(self, satellite: Satellite, frame: bytes, began_s: float) -> None:
        place = self.place(satellite.spec.norad_id)
        side, error_hz = self._listening(satellite, place)
        rates = self.station.port_rates or {0: satellite.spec.modes[0].bit_rate}
        port = next((port for port, rate in rates.items() if rate == satellite.mode.bit_rate), None)
        self._talked_until_s[satellite.spec.norad_id] = self._loop.time()
        if port is None or not self.tnc.can_hear or abs(error_hz) > _CHANNEL_HZ:
            return
        if self._half_duplex(satellite) and self.tnc.keyed_until_s + _TURN_ROUND_S > began_s:
            return
        deaf_db = 0 if self.radio.preamp_alive and self.radio.preamp_on else _DEAD_PREAMP_DB
        copies = self._arrives(
            satellite, frame, side, began_s, self._margin_db(satellite, place, False, error_hz) - deaf_db
        )
        for _ in range(copies):
            self.tnc.hear(frame, port)
        if copies and self.tnc.wire.powered and (report := self._open.get(satellite.spec.norad_id)):
            report.frames_down += 1
            if frame.startswith(b"\xa2\xa6\xa8") and frame[15] == 0xBB:
                report.bytes_down += len(frame) - _BROADCAST_OVERHEAD_BYTES
            elif satellite.cfdp:
                report.bytes_down += satellite.cfdp.data_bytes_in(frame)

    def _addressed(self) -> list[Satellite]:
        """Those on whose uplink the radio is, the one nearest the beam first."""
        sent_hz = self.radio.transmit_hz
        near = [
            each
            for each in self.satellites.values()
            if each.awake and abs((each.spec.uplink_hz or 0) - sent_hz) < _CHANNEL_HZ
        ]
        return sorted(near, key=lambda each: self.pointing_error_deg(each.spec.norad_id)) if len(near) > 1 else near

    def bit_rate(self, port: int) -> int:
        if self.station.port_rates:
            return self.station.port_rates.get(port, 9600)
        return next((each.spec.modes[0].bit_rate for each in self._addressed()), 9600)

    def _half_duplex(self, satellite: Satellite) -> bool:
        spec = satellite.spec
        return self.station.radio.half_duplex or abs(spec.downlink_hz - (spec.uplink_hz or 0)) < spec.downlink_hz / 10

    def _heard(self) -> list[Satellite]:
        return [each for key, each in self.satellites.items() if each.awake and self._in_view(self.place(key))]

    def carrier(self) -> bool:
        return any(each._sending or (each.spec.steady_carrier and not _simplex(each)) for each in self._heard())

    def keyed(self, duration_s: float) -> None:
        self._use(self.station.currents_w[1] - self.station.currents_w[0], duration_s)
        if not self.tnc.is_keyed:
            self.talked_over += any(each._sending and _simplex(each) for each in self._heard())
        self._judge()
        for satellite in self._addressed():
            satellite.uplink.occupy(STATION, self._loop.time(), self._loop.time() + duration_s + _TAIL_S)

    def sent(self, frame: bytes, port: int, began_s: float) -> None:
        if not self._radio_is_on:
            return
        self.sent_s.append(self.utc_s())
        self._judge()
        for satellite in self._addressed():
            norad_id, uplink_hz = satellite.spec.norad_id, satellite.spec.uplink_hz or 0
            place = self.place(norad_id)
            error_hz = self.radio.transmit_hz * (1 - place.range_rate_km_s / LIGHT_KM_S) - uplink_hz
            margin = self._margin_db(satellite, place, True, error_hz) + 10 * math.log10(self.radio.power_share)
            deaf = _simplex(satellite) and (satellite._sending or self._talked_until_s[norad_id] > began_s)
            if deaf or self.bit_rate(port) != satellite.mode.bit_rate:
                continue
            for _ in range(self._arrives(satellite, frame, self.radio.main, began_s, margin)):
                if self._half_duplex(satellite):
                    self._unanswered.append((satellite, frame))
                    self._loop.call_later(_REACTION_S, self._react)
                else:
                    self._deliver(satellite, frame)

    def _react(self) -> None:
        if _simplex(self._unanswered[0][0]) and self.tnc.is_keyed:
            # On a shared channel the satellite too waits for a gap.
            self._loop.call_at(self.tnc.keyed_until_s + _REACTION_S, self._react)
        else:
            self._deliver(*self._unanswered.popleft())

    def _deliver(self, satellite: Satellite, frame: bytes) -> None:
        before_bytes = satellite.data_bytes_heard
        satellite.hear(frame)
        if report := self._open.get(satellite.spec.norad_id):
            report.bytes_up += satellite.data_bytes_heard - before_bytes

    @property
    def _radio_is_on(self) -> bool:
        return self.radio.wire.plugged and self.radio.wire.powered

    def _judge_retune(self, transmitter_moved: bool) -> None:
        if self.tnc.is_keyed and (transmitter_moved or any(map(self._half_duplex, self._addressed()))):
            self._judge()
            self.violate("tuned while sending")

    def _judge(self) -> None:
        """At each frame's start and end, and whenever the radio is changed in between."""
        if not self._radio_is_on:
            return
        self._judge_frequency()
        awake = [key for key, each in self.satellites.items() if each.awake]
        in_view = [key for key in awake if self._in_view(self.place(key), grace_deg=0.01)]
        beam = self.station.uplink.antenna
        if not in_view:
            self.violate("sent below the horizon")
        elif (
            beam.kind == "yagi" and not beam.aim_deg and min(map(self.pointing_error_deg, in_view)) > beam.beamwidth_deg
        ):
            self.violate("sent with the antenna off the satellite")
        links = {self._link_in_use(self.satellites[key]) for key in awake}
        if "downlink" in links and "uplink" not in links:
            self.violate("sent on the downlink")

    def _link_in_use(self, satellite: Satellite) -> str | None:
        spec, sent_hz = satellite.spec, self.radio.transmit_hz
        doppler = 1 - self.place(spec.norad_id).range_rate_km_s / LIGHT_KM_S
        up_hz, down_hz = abs(sent_hz * doppler - (spec.uplink_hz or 0)), abs(sent_hz - spec.downlink_hz * doppler)
        if _simplex(satellite) and down_hz < _ON_DOWNLINK_HZ and up_hz > _OFF_UPLINK_HZ:
            return "downlink"
        return "uplink" if up_hz < _CHANNEL_HZ else "downlink" if down_hz < _CHANNEL_HZ else None

    def _judge_frequency(self) -> None:
        sent_hz = self.radio.transmit_hz
        if not self._radio_is_on:
            return
        if sent_hz >= 300e6 and self.station.uhf_preamp:
            self.radio.preamp_alive = False
            self.violate("UHF keyed: the preamp is destroyed")
        elif not any(low * 1e6 <= sent_hz <= high * 1e6 for low, high in self.station.licensed_mhz):
            self.violate(f"sent out of band, on {sent_hz / 1e6:.3f} MHz")

    def _use(self, power_w: float, duration_s: float) -> None:
        self.energy_wh[int(self.utc_s() // 86400)] += power_w * duration_s / 3600


def _simplex(satellite: Satellite) -> bool:
    return abs(satellite.spec.downlink_hz - (satellite.spec.uplink_hz or 0)) < _CHANNEL_HZ

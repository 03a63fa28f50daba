"""Tuning for an ear: several times a second, in small steps, and with the operator's hand on the dial.

Nothing here keys the radio. The operator does, at any moment, and may also change its mode or its RIT.
"""

import math

from drivers.devices import Radio, RadioReading, in_one_band
from gsd.clock import Clock
from gsd.config.devices import RadioConfig
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.wake_event import monotonic_s

# A round is short enough for the Doppler shift to move only this far in it, as far as the radio's line allows.
_DRIFT_A_ROUND_HZ = 12.0
_SHORTEST_REST_S, _LONGEST_ROUND_S = 0.005, 0.25
# Less than this between the dial and what was set may be the radio's rounding, until it is seen to have our step.
_HAND_HZ = 15
# Where reaching the uplink takes the receiver away, it is then left alone this many times as long.
_REST_PER_TOUCH = 8
# Longer than this was a hiccup, and says nothing of the next round.
_SLOWEST_S = 2.0
# The uplink is written this often even if it stands still, in case a hand has moved it.
_REMIND_S = 3.0
# Reading everything back takes a few rounds, so it waits for the slow part of a pass.
_CHECK_S, _SLOW_HZ_S = 10.0, 20.0
# The operator is told of a radio that cannot keep within this, if that lasts and so is no hiccup.
_HELD_HZ, _LASTS_S = 20, 5.0
_SWAPS = (
    f"This radio cannot hold SSB or CW within {_HELD_HZ} Hz: it leaves the downlink for each retune of the uplink, so "
    "that is done seldom. Use it for FM, or add a second radio with radio.uplink_port."
)
_TOO_SLOW = (
    f"The radio answers too slowly to hold SSB or CW within {_HELD_HZ} Hz on this pass. Use its highest baud rate, and "
    "start any rigctld with -C write_delay=0,post_write_delay=0."
)


class RadioUpset(Exception):
    """It has to be prepared again."""


class VoiceTuning:
    """For one contact, from a radio that has just been prepared with these dials."""

    def __init__(
        self,
        config: RadioConfig,
        radio: Radio,
        clock: Clock,
        active: ActiveContact,
        dials_hz: tuple[int, int | None],
        prepared: RadioReading,
    ) -> None:
        self._config = config
        self._radio = radio
        self._clock = clock
        self._active = active
        self._half_duplex, self._swaps_vfos = prepared.half_duplex, prepared.swaps_vfos
        self._fine = config.tolerance_hz < 2 * _DRIFT_A_ROUND_HZ
        self._lag_share = radio.capabilities.tuned_after_share
        self.downlink_hz, self.uplink_hz = dials_hz
        self._seen_hz: float = self.downlink_hz
        self._set_before_hz = self.downlink_hz
        self._by_hand = False
        self._grain_hz = 0
        """The radio's own step divides this, as it does each setting that the radio took exactly."""
        self.advice: str | None = None
        self._uplink_set_s = self._checked_s = self._kept_up_s = monotonic_s()
        self._uplink_rests_until_s = -math.inf
        self._round_s = _LONGEST_ROUND_S
        """As planned. A slow line makes it longer."""
        self._takes_s = {"dial": 0.0, "downlink": 0.0, "uplink": 0.0}

    async def follow(self) -> float:
        """One round. Returns how long to rest."""
        began_s, drift_hz_s = monotonic_s(), self._drift_hz_s()
        self._round_s = min(_DRIFT_A_ROUND_HZ / max(drift_hz_s * self._fine, 1), _LONGEST_ROUND_S)
        if self._fine and not self.advice:
            self.advice = self._shortfall(drift_hz_s)
        if (dial_hz := await self._radio.dial()) is not None:
            self._takes_s["dial"] = min(monotonic_s() - began_s, _SLOWEST_S)
            self._by_hand = self._take_turn(dial_hz)
            uplink_hz = self._next_uplink_hz(self._takes_s["downlink"])
            if not self._by_hand:
                await self._tune_downlink(uplink_moves=uplink_hz is not None)
            if uplink_hz is not None and (uplink_hz := self._next_uplink_hz(0)) is not None:
                await self._tune_uplink(uplink_hz)
            if drift_hz_s < _SLOW_HZ_S and began_s > self._checked_s + _CHECK_S:
                await self._check()
        return max(began_s + self._round_s - monotonic_s(), _SHORTEST_REST_S)

    def _shortfall(self, drift_hz_s: float) -> str | None:
        if self._swaps_vfos and self.uplink_hz is not None and drift_hz_s > 1:
            return _SWAPS
        if (drift_hz_s * sum(self._takes_s.values()) + self._config.step_hz) / 2 <= _HELD_HZ:
            self._kept_up_s = monotonic_s()
        return _TOO_SLOW if monotonic_s() > self._kept_up_s + _LASTS_S else None

    def _lead_s(self, link: str, other_moves: bool) -> float:
        """A setting is for the middle of the time in which it will stand."""
        busy_s = sum(self._takes_s.values()) if other_moves else self._takes_s["dial"] + self._takes_s[link]
        return self._takes_s[link] * self._lag_share + max(self._round_s, busy_s + _SHORTEST_REST_S) / 2

    def _next_uplink_hz(self, after_s: float) -> int | None:
        """None if it is to be left as it is."""
        now_s = monotonic_s()
        if self.uplink_hz is None or now_s < self._uplink_rests_until_s:
            return None
        dial_hz = self._step_to(self._wanted_hz(after_s + self._uplink_lead_s())[1], self.uplink_hz)
        remind = not self._half_duplex and now_s > self._uplink_set_s + _REMIND_S
        return dial_hz if dial_hz != self.uplink_hz or remind else None

    def _uplink_lead_s(self) -> float:
        next_round_s = self._takes_s["uplink"] + self._takes_s["dial"] + self._lead_s("downlink", True)
        downlink_moves = self._step_to(self._wanted_hz(next_round_s)[0], self.downlink_hz) != self.downlink_hz
        return self._lead_s("uplink", downlink_moves) + self._uplink_rest_s / 2

    @property
    def _uplink_rest_s(self) -> float:
        return self._takes_s["uplink"] * _REST_PER_TOUCH * self._swaps_vfos

    def _wanted_hz(self, ahead_s: float) -> tuple[float, float]:
        down_hz, up_hz = self._active.spot.dials_hz(self._config, self._active.table, self._clock.utc_s() + ahead_s)
        return down_hz, up_hz if up_hz and self.uplink_hz else 0.0

    def _drift_hz_s(self) -> float:
        return max(abs(later - now) for now, later in zip(self._wanted_hz(0), self._wanted_hz(1), strict=True))

    def _take_turn(self, dial_hz: float) -> bool:
        """Whether a hand is on the dial. It is not fought."""
        if not in_one_band(dial_hz, self.downlink_hz):
            raise RadioUpset
        if dial_hz == self.downlink_hz:
            self._grain_hz, self._set_before_hz = math.gcd(self._grain_hz, self.downlink_hz), self.downlink_hz
        exact = self._fine and 0 < self._grain_hz <= self._config.step_hz
        least_hz = 1 if exact else max(_HAND_HZ, self._config.step_hz)
        # A radio with a coarser step than ours may not have moved at all, and a slow one not yet.
        moved = dial_hz not in (self._seen_hz, self._set_before_hz) and abs(dial_hz - self.downlink_hz) >= least_hz
        self._seen_hz = dial_hz
        if not moved:
            return False
        spot = self._active.spot
        if spot.satellite.passband_khz is None or not self._by_hand:
            taken = spot.turn(dial_hz - self.downlink_hz)
        else:
            # While a hand keeps turning, the dial is what the operator hears, whatever the Doppler shift does.
            taken = spot.turn(dial_hz - self._wanted_hz(0)[0])
        self.downlink_hz = self._set_before_hz = round(dial_hz)
        return taken

    def _step_to(self, wanted_hz: float, set_hz: int) -> int:
        """FM is retuned only as its tolerance needs."""
        step_hz, tolerance_hz = self._config.step_hz, self._config.tolerance_hz
        if tolerance_hz > step_hz and abs(wanted_hz - set_hz) < tolerance_hz * 0.8:
            return set_hz
        return round(wanted_hz / step_hz) * step_hz

    async def _tune_downlink(self, *, uplink_moves: bool) -> None:
        wanted_hz = self._wanted_hz(self._lead_s("downlink", uplink_moves))[0]
        if (dial_hz := self._step_to(wanted_hz, self.downlink_hz)) != self.downlink_hz:
            began_s = monotonic_s()
            await self._radio.tune_downlink(dial_hz)
            self._set_before_hz = self.downlink_hz
            self.downlink_hz, self._takes_s["downlink"] = dial_hz, min(monotonic_s() - began_s, _SLOWEST_S)

    async def _tune_uplink(self, dial_hz: int) -> None:
        if self._half_duplex and await self._radio.is_keyed():
            return
        began_s = monotonic_s()
        await self._radio.tune_uplink(dial_hz)
        self.uplink_hz, self._uplink_set_s = dial_hz, monotonic_s()
        self._takes_s["uplink"] = min(self._uplink_set_s - began_s, _SLOWEST_S)
        self._uplink_rests_until_s = self._uplink_set_s + self._uplink_rest_s

    async def _check(self) -> None:
        if self.uplink_hz is not None and not self._half_duplex:
            read_hz = (await self._radio.read()).uplink_hz
            if read_hz is None or not in_one_band(read_hz, self.uplink_hz):
                raise RadioUpset
        self._checked_s = monotonic_s()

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
# Less than this between the dial and what was set may be the radio's own rounding.
_HAND_HZ = 15
# Where reaching the uplink takes the receiver away, it is then left alone this many times as long.
_REST_PER_TOUCH = 8
# Longer than this was a hiccup, and says nothing of the next round.
_SLOWEST_S = 2.0
# The uplink is written this often even if it stands still, in case a hand has moved it.
_REMIND_S = 3.0
# Reading everything back takes a few rounds, so it waits for the slow part of a pass.
_CHECK_S, _SLOW_HZ_S = 10.0, 20.0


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
        self._lag_share = radio.capabilities.tuned_after_share
        self.downlink_hz, self.uplink_hz = dials_hz
        self._seen_hz: float = self.downlink_hz
        self._uplink_set_s = self._checked_s = monotonic_s()
        self._uplink_rests_until_s = -math.inf
        self._round_s = _LONGEST_ROUND_S
        """As planned. A slow line makes it longer."""
        self._takes_s = {"dial": 0.0, "downlink": 0.0, "uplink": 0.0}

    async def follow(self) -> float:
        """One round. Returns how long to rest."""
        began_s, drift_hz_s = monotonic_s(), self._drift_hz_s()
        fine = self._config.tolerance_hz < 2 * _DRIFT_A_ROUND_HZ
        self._round_s = min(_DRIFT_A_ROUND_HZ / max(drift_hz_s * fine, 1), _LONGEST_ROUND_S)
        if (dial_hz := await self._radio.dial()) is not None:
            self._takes_s["dial"] = min(monotonic_s() - began_s, _SLOWEST_S)
            by_hand = self._take_turn(dial_hz)
            uplink_hz = self._next_uplink_hz(self._takes_s["downlink"])
            if not by_hand:
                await self._tune_downlink(uplink_moves=uplink_hz is not None)
            if uplink_hz is not None and (uplink_hz := self._next_uplink_hz(0)) is not None:
                await self._tune_uplink(uplink_hz)
            if drift_hz_s < _SLOW_HZ_S and began_s > self._checked_s + _CHECK_S:
                await self._check()
        return max(began_s + self._round_s - monotonic_s(), _SHORTEST_REST_S)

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
        # A radio with a coarser step than ours may not have moved at all.
        moved = dial_hz != self._seen_hz and abs(dial_hz - self.downlink_hz) >= max(_HAND_HZ, self._config.step_hz)
        self._seen_hz = dial_hz
        if not moved:
            return False
        spot = self._active.spot
        if spot.satellite.passband_khz is None:
            taken = spot.turn(dial_hz - self.downlink_hz)
        else:
            # Where the dial stands is what the operator hears, whatever the Doppler shift has done meanwhile.
            taken = spot.turn(dial_hz - self._wanted_hz(0)[0])
        self.downlink_hz = round(dial_hz)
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
            self.downlink_hz, self._takes_s["downlink"] = dial_hz, min(monotonic_s() - began_s, _SLOWEST_S)

    async def _tune_uplink(self, dial_hz: int) -> None:
        if self._swaps_vfos and await self._radio.is_keyed():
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

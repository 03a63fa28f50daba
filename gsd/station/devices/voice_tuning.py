"""Tuning for an ear: several times a second, in small steps, and with the operator's hand on the dial.

Nothing here keys the radio. The operator does, at any moment, and may also change its mode or its RIT.
"""

import math

from drivers.devices import Radio, RadioReading, in_one_band
from gsd.clock import Clock
from gsd.config.devices import RadioConfig
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.wake_event import monotonic_s

_DOWN, _UP = 0, 1
# A round is short enough for the Doppler shift to move only this far in it, as far as the radio's line allows.
_DRIFT_A_ROUND_HZ = 12.0
_SHORTEST_REST_S, _LONGEST_ROUND_S = 0.005, 0.25
# Within this, neither link waits for the other.
_EASY_HZ = 16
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
# Where the radio would send is looked at this often if there is time, and before a leap is taken for a hand's.
_LOOK_S, _LEAP_HZ = 1.0, 200
# A hand that has moved the dial is likely to go on within this.
_HAND_S = 0.5
# The operator is told of a radio that cannot keep within this, if that lasts and so is no hiccup.
_HELD_HZ, _LASTS_S = 20, 5.0
_SWAPS = (
    f"This radio cannot hold SSB or CW within {_HELD_HZ} Hz: it leaves the downlink for each retune of the uplink, so "
    "that is done seldom. Use it for FM, or add a second radio with radio.uplink_port."
)
_TOO_SLOW = (
    f"The radio answers too slowly to hold SSB or CW within {_HELD_HZ} Hz on this pass. Behind rigctld, use the "
    "radio's highest baud rate and -C write_delay=0,post_write_delay=0."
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
        self._hand_s = _HAND_S * prepared.lends_dial
        self._fine = config.tolerance_hz < 2 * _DRIFT_A_ROUND_HZ
        self._lag_share = radio.capabilities.tuned_after_share
        self.downlink_hz, self.uplink_hz = dials_hz
        self._seen_hz: float = self.downlink_hz
        self._set_before_hz = self.downlink_hz
        self._by_hand = self._keyed = False
        self._grain_hz = 0
        """The radio's own step divides this, as it does each setting that the radio took exactly."""
        self.advice: str | None = None
        self._uplink_set_s = self._checked_s = self._kept_up_s = monotonic_s()
        self._round_s = _LONGEST_ROUND_S
        """As planned. A slow line makes it longer."""
        self._dial_takes_s, self._takes_s = 0.0, [0.0, 0.0]
        """To read the dial, and to tune each link."""
        self._slow_links_turn = True
        self._looked_s = self._hand_gone_s = -math.inf
        self._look_takes_s: float | None = None
        """At best, so that a hiccup does not put looking off."""

    async def follow(self) -> float:
        """One round. Returns how long to rest."""
        began_s, drifts_hz_s = monotonic_s(), self._drifts_hz_s()
        drift_hz_s = max(drifts_hz_s)
        self._round_s = min(_DRIFT_A_ROUND_HZ / max(drift_hz_s * self._fine, 1), _LONGEST_ROUND_S)
        dial_hz = await self._radio.dial()
        was_keyed, self._keyed = self._keyed, dial_hz is None
        if dial_hz is not None:
            self._dial_takes_s = min(monotonic_s() - began_s, _SLOWEST_S)
            if self._is_the_uplink(dial_hz):
                if self._swaps_vfos or not was_keyed:
                    raise RadioUpset
                # Keyed just as the uplink was set, it gave that to the VFO that receives.
                await self._radio.tune_downlink(dial_hz := self.downlink_hz)
            if abs(dial_hz - self.downlink_hz) > _LEAP_HZ and not self._by_hand:
                await self._look()
            self._by_hand = self._take_turn(dial_hz)
            if self._by_hand:
                self._hand_gone_s = monotonic_s() + self._hand_s
            for link in (_DOWN, _UP):
                if link == drifts_hz_s.index(drift_hz_s):
                    self._slow_links_turn = self._has_room_for_other(link, drift_hz_s)
                    await self._tune(link, self._lead_s(link, self._slow_links_turn))
                elif self._slow_links_turn:
                    await self._tune(link, self._lead_s(link, True))
            if drift_hz_s < _SLOW_HZ_S and began_s > self._checked_s + _CHECK_S:
                await self._check()
            elif began_s > self._looked_s + _LOOK_S and self._has_room_to_look(drift_hz_s):
                await self._look()
            if self._fine and not self.advice:
                self.advice = self._shortfall(drift_hz_s)
        return max(began_s + self._round_s - monotonic_s(), _SHORTEST_REST_S)

    def _shortfall(self, drift_hz_s: float) -> str | None:
        if self._swaps_vfos and self.uplink_hz is not None and drift_hz_s > 1:
            return _SWAPS
        if (drift_hz_s * self._busy_s(_DOWN, True) + self._config.step_hz) / 2 <= _HELD_HZ:
            self._kept_up_s = monotonic_s()
        return _TOO_SLOW if monotonic_s() > self._kept_up_s + _LASTS_S else None

    def _busy_s(self, link: int, other_moves: bool) -> float:
        return self._dial_takes_s + self._takes_s[link] + self._takes_s[1 - link] * other_moves + _SHORTEST_REST_S

    def _lead_s(self, link: int, other_moves: bool) -> float:
        """A setting is for the middle of the time in which it will stand."""
        stands_s = max(self._round_s, self._busy_s(link, other_moves)) + self._uplink_rest_s * (link == _UP)
        return self._takes_s[link] * self._lag_share + stands_s / 2

    def _has_room_for_other(self, fast: int, drift_hz_s: float) -> bool:
        """Whether to tune the slow link before the fast one is next tuned.

        On a slow line that holds the fast one up. So it waits, as long as it can, for a setting that rounds well.
        """
        slow, long_s = 1 - fast, self._busy_s(fast, True)
        if self._next_hz(slow, long_s) is None:
            return False
        aim_hz = self._wanted_hz(self._lead_s(fast, True))[fast]
        fast_off_hz = drift_hz_s * long_s / 2 + abs(math.remainder(aim_hz, self._config.step_hz))
        slow_off_hz = abs(self._wanted_hz(self._busy_s(fast, False) + long_s)[slow] - self._set_hz(slow))
        return not self._fine or fast_off_hz <= max(slow_off_hz, _EASY_HZ)

    def _has_room_to_look(self, drift_hz_s: float) -> bool:
        """Whether the settings just made will hold for that much longer, on a radio that holds them at all."""
        if not self._fine or self.advice or self._look_takes_s is None:
            return True
        late_s = self._busy_s(_DOWN, True) + self._look_takes_s - max(self._round_s, self._busy_s(_DOWN, False)) / 2
        return drift_hz_s * late_s + self._config.step_hz / 2 <= _EASY_HZ

    def _set_hz(self, link: int) -> int:
        return self.downlink_hz if link == _DOWN else self.uplink_hz or 0

    def _next_hz(self, link: int, ahead_s: float) -> int | None:
        """None if it is to be left as it is."""
        now_s = monotonic_s()
        if link == _DOWN and self._by_hand:
            return None
        if link == _UP and (self.uplink_hz is None or now_s < self._uplink_set_s + self._uplink_rest_s):
            return None
        if link == _UP and now_s < self._hand_gone_s:
            return None
        dial_hz = self._step_to(self._wanted_hz(ahead_s)[link], self._set_hz(link))
        remind = link == _UP and not self._half_duplex and now_s > self._uplink_set_s + _REMIND_S
        return dial_hz if dial_hz != self._set_hz(link) or remind else None

    @property
    def _uplink_rest_s(self) -> float:
        return self._takes_s[_UP] * _REST_PER_TOUCH * self._swaps_vfos

    def _wanted_hz(self, ahead_s: float) -> tuple[float, float]:
        down_hz, up_hz = self._active.spot.dials_hz(self._config, self._active.table, self._clock.utc_s() + ahead_s)
        return down_hz, up_hz if up_hz and self.uplink_hz else 0.0

    def _drifts_hz_s(self) -> list[float]:
        return [abs(later - now) for now, later in zip(self._wanted_hz(0), self._wanted_hz(1), strict=True)]

    def _is_the_uplink(self, dial_hz: float) -> bool:
        """No hand gets there in one leap."""
        leap_hz = abs(dial_hz - self.downlink_hz)
        return self.uplink_hz is not None and leap_hz > max(10 * abs(dial_hz - self.uplink_hz), _LEAP_HZ)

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

    async def _tune(self, link: int, ahead_s: float) -> None:
        if (dial_hz := self._next_hz(link, ahead_s)) is None:
            return
        began_s = monotonic_s()
        if link == _DOWN:
            await self._radio.tune_downlink(dial_hz)
            self._set_before_hz, self.downlink_hz = self.downlink_hz, dial_hz
        elif self._half_duplex and await self._radio.is_keyed():
            return
        else:
            await self._radio.tune_uplink(dial_hz)
            self.uplink_hz, self._uplink_set_s = dial_hz, monotonic_s()
        self._takes_s[link] = min(monotonic_s() - began_s, _SLOWEST_S)

    async def _look(self) -> None:
        self._looked_s = monotonic_s()
        if self.uplink_hz is not None and await self._radio.sends_elsewhere():
            raise RadioUpset
        self._look_takes_s = min(monotonic_s() - self._looked_s, self._look_takes_s or _SLOWEST_S)

    async def _check(self) -> None:
        if self.uplink_hz is not None and not self._half_duplex:
            read_hz = (await self._radio.read()).uplink_hz
            if read_hz is None or not in_one_band(read_hz, self.uplink_hz):
                raise RadioUpset
        self._checked_s = monotonic_s()

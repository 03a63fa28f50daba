"""How far the clock can be trusted: with the transmitter, and with throwing things away.

NTP, the operator, or a satellite that comes when the clock says so, proves the clock. Two things put it in doubt:

- A step without NTP. Either the old reading or the new may be right, so both must put the satellite in view.
- A boot without NTP, if the machine relies on NTP, or if the clock has gone back or leapt ahead. Nothing is sent.

Both outlast the daemon. Apart from that, `latest_seen_s` is a time that has surely passed: the last proven one, plus
the time counted since. Whatever expires or is pruned goes by it.
"""

from collections.abc import Callable
from dataclasses import dataclass

from gsd.clock import Clock
from gsd.orbit.earth import DAY_S
from gsd.plan.schedule import Contact
from gsd.station.core.alerts import Alerts
from gsd.station.core.saved_state import ClockRecord, StateStore
from gsd.station.core.wake_event import monotonic_s
from gsd.times import format_time

# NTP slews anything smaller, and a pass is not that sensitive.
STEP_S = 2.0
_ASK_NTP_S = 10.0
# A machine with no NTP that says it was off for longer than this has to show it.
_LONGEST_OFF_S = 30 * DAY_S
_CONVINCING_FRAMES = 10
# Frames must come over half a pass, and a short pass would match by chance.
_CONVINCING_S = 150.0
# A satellite can be heard for this long before it has cleared the mask.
_BELOW_MASK_S = 300.0


@dataclass
class _Hearing:
    contact: tuple[int, float]
    first_s: float
    frames: int = 0
    refutes_old_time: bool = False


class Timekeeper:
    def __init__(self, clock: Clock, state_store: StateStore, alerts: Alerts) -> None:
        self._alerts = alerts
        self._had_doubt = self._stepped = False
        self.on_change: list[Callable[[], None]] = []
        """Told by `watch` of a step, and of the end of a doubt."""
        self._clock = clock
        self._state_store = state_store
        self._saved = saved = state_store.saved
        self._hearing: _Hearing | None = None
        self._asked_s = -_ASK_NTP_S
        now_s, uptime_s, last = clock.utc_s(), monotonic_s(), saved.clock
        if last is None or last.boot != clock.boot_id():
            saved.clock = ClockRecord(boot=clock.boot_id(), uptime_s=uptime_s, read_s=now_s)
            if last is not None:
                saved.clock.doubt_s, saved.clock.has_ntp = last.doubt_s, last.has_ntp
            saved.clock.unproven = _boot_problem(now_s, last, saved.latest_seen_s)
            saved.latest_seen_s = saved.latest_seen_s or now_s
        assert saved.clock is not None
        self._record = saved.clock
        self.utc_s()
        state_store.save()

    @property
    def doubt_s(self) -> float:
        """How far the clock has stepped without confirmation."""
        return self._record.doubt_s

    def utc_s(self) -> float:
        """The time, noticing any step on the way."""
        record, now_s, uptime_s = self._record, self._clock.utc_s(), monotonic_s()
        passed_s = uptime_s - record.uptime_s
        step_s = now_s - record.read_s - passed_s
        record.read_s, record.uptime_s = now_s, uptime_s
        self._saved.latest_seen_s += passed_s
        if abs(step_s) > STEP_S:
            self._stepped = True
            self._hearing = None
            record.doubt_s = record.doubt_s + step_s if abs(record.doubt_s + step_s) > STEP_S else 0.0
            self._state_store.save()
        if record.doubt_s or record.unproven or uptime_s >= self._asked_s + _ASK_NTP_S:
            self._asked_s = uptime_s
            if self._clock.synchronised():
                self._prove(by_ntp=True)
        return now_s

    def surely_past_s(self) -> float:
        """The time by which to delete, expire or give up. It falls behind while a machine with no NTP is off."""
        return min(self.utc_s(), self._saved.latest_seen_s)

    def steady_s(self) -> float:
        """The time by which to date things: the clock's, unless that is in doubt."""
        now_s = self.utc_s()
        return self._saved.latest_seen_s if self.in_doubt() else now_s

    def watch(self) -> bool:
        """Raise or clear the clock's alert. Returns whether there is a doubt."""
        problem = self._problem()
        if problem or self._clock.synchronised() is not False:
            self._alerts.update("clock", problem)
        else:
            unsure = "The clock is not synchronised. A few seconds of error spoil the tuning: turn on NTP or GPS time."
            self._alerts.update("clock", unsure, "warning")
        if self._stepped:
            self._alerts.event("clock_stepped", "The clock has stepped. Planning again.", "warning")
        for tell in self.on_change if self._stepped or (self._had_doubt and not problem) else ():
            tell()
        self._stepped, self._had_doubt = False, bool(problem)
        return self._had_doubt

    def in_doubt(self) -> bool:
        return self.unproven() is not None or bool(self.doubt_s)

    def unproven(self) -> str | None:
        """Why the time since the boot may be anything."""
        self.utc_s()
        return self._record.unproven

    def heard_in(self, contact: Contact) -> None:
        """Note a frame from the contact's satellite, whose elements must be fresh by the clock."""
        now_s, pass_ = self.utc_s(), contact.pass_
        if not pass_.aos_s <= now_s <= pass_.los_s or (self._record.has_ntp and not self.in_doubt()):
            return
        if self._hearing is None or self._hearing.contact != (contact.norad_id, contact.start_s):
            self._hearing = _Hearing((contact.norad_id, contact.start_s), now_s)
        hearing = self._hearing
        hearing.frames += 1
        hearing.refutes_old_time |= not (
            pass_.aos_s - _BELOW_MASK_S <= now_s - self.doubt_s <= pass_.los_s + _BELOW_MASK_S
        )
        long_enough = now_s - hearing.first_s >= max((pass_.los_s - pass_.aos_s) / 2, _CONVINCING_S)
        if hearing.frames >= _CONVINCING_FRAMES and long_enough and (hearing.refutes_old_time or not self.doubt_s):
            self._prove(by_ntp=False)

    def trust(self) -> None:
        """The operator's word that the clock is right."""
        self.utc_s()
        self._prove(by_ntp=bool(self._clock.synchronised()))

    def _problem(self) -> str | None:
        cure = "Set the clock, or if it is right run `gsd resume --trust-clock`."
        if why := self.unproven():
            return f"{why[0].upper()}{why[1:]}, so nothing is sent. {cure}"
        if self.doubt_s:
            return (
                f"The clock stepped by {self.doubt_s:+.0f} s without NTP. Passes are planned by the new time, and "
                f"frames are sent only when the satellite is up by the old time too. {cure}"
            )
        return None

    def _prove(self, *, by_ntp: bool) -> None:
        record = self._record
        news = record.doubt_s or record.unproven or record.has_ntp != by_ntp
        record.doubt_s, record.unproven, record.has_ntp = 0.0, None, by_ntp
        self._saved.latest_seen_s = record.read_s
        if news:
            self._state_store.save()


def _boot_problem(now_s: float, last: ClockRecord | None, latest_seen_s: float) -> str | None:
    seen_s = last.read_s - last.doubt_s if last and not last.unproven else latest_seen_s
    if not seen_s:
        return None
    if now_s < seen_s - STEP_S:
        return f"the clock started earlier than {format_time(seen_s)}, which the station has already seen"
    if now_s > seen_s + _LONGEST_OFF_S:
        return f"the clock started {(now_s - seen_s) / DAY_S:.0f} days after the station last ran"
    if last and last.has_ntp:
        return "the clock has not been synchronised since the computer started"
    return last.unproven if last else None

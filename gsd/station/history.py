"""What became of each contact, and the alerts that follow from that."""

import contextlib
from collections import deque
from functools import partial

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import ActiveContact
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.interlock import pointing_error_deg
from gsd.station.operator.views import planned_contact
from gsd.store.database import StoreError
from gsd.store.journal import Journal
from gsd.times import format_time, to_datetime

_SHOWN = 50
# A pass this good should give at least one frame.
_GOOD_MARGIN_DB = 3.0
_GOOD_ELEVATION_DEG = 15.0
_GOOD_DURATION_S = 120.0
_ENOUGH_TRIES = 3
# A PACSAT tells its state at least every half minute.
_SILENCE_S = 35
_LATELY_S = 2.0
_MANY_DAMAGED = 10
_MANY_UNUSABLE = 6
_DAMAGE_WATCHED_S = 60
_DEAF_ADVICE = "Check the TNC, the preamp, the audio cable and the antenna's bearing, and that the satellite is alive."


class History:
    def __init__(
        self, journal: Journal, disk: DiskWriter, alerts: Alerts, publisher: Publisher, *, has_tnc: bool
    ) -> None:
        self._journal = journal
        self._disk = disk
        self._alerts = alerts
        self._publisher = publisher
        self._has_tnc = has_tnc
        self._damaged = deque[int](maxlen=_DAMAGE_WATCHED_S)
        self._silent_s = 0
        self._recent = deque[messages.ContactRecord](maxlen=_SHOWN)
        with contextlib.suppress(StoreError):
            self._recent += map(messages.ContactRecord.model_validate_json, journal.contacts(_SHOWN))
        self.totals = messages.Totals(contacts=0, frames_heard=0, frames_sent=0, bytes_up=0, bytes_down=0)
        self._publish()

    def missed(self, planned: messages.PlannedContact, why: str) -> None:
        self._add(messages.ContactRecord(**planned.model_dump(exclude={"forced"}), outcome="missed"))
        when = format_time(planned.start.timestamp())
        self._alerts.update("missed_pass", f"The contact with {planned.name} at {when} was missed: {why}.", "warning")

    def watch(self, active: ActiveContact, now_s: float, rotor_deg: tuple[float, float] | None) -> None:
        """Each second of a contact. KISS has no question to ask, so a silent TNC shows only by a PACSAT's silence."""
        self._damaged.append(active.pacsat.damaged_frames if active.pacsat else 0)
        if self._damaged[-1] - self._damaged[0] >= _MANY_DAMAGED:
            problem = "Frames from the TNC arrive damaged. Check its serial cable, and try a lower tnc.baud."
            self._alerts.update("tnc_line", problem, "warning")
        elif self._damaged[-1] <= self._damaged[0]:
            self._alerts.update("tnc_line", None)
        self._watch_usable(active)
        row = active.table.row_at(now_s)
        turning = rotor_deg is not None and pointing_error_deg(active, row, rotor_deg) > active.table.pointing_limit_deg
        expected = active.table.downlink_margin_db[row] >= _GOOD_MARGIN_DB and not turning
        if active.heard_at_s > monotonic_s() - _LATELY_S:
            self._silent_s = 0
            self._alerts.update("nothing_heard", None)
        elif active.pacsat is not None and expected and self._alerts.healthy:
            self._silent_s += 1
            if self._silent_s == _SILENCE_S:
                problem = (
                    f"Nothing is heard from {active.contact.satellite.label}, though it should be strong. "
                    f"{_DEAF_ADVICE}"
                )
                self._alerts.update("nothing_heard", problem, "warning")

    def _watch_usable(self, active: ActiveContact) -> None:
        if (job := active.pacsat) is None:
            return
        if job.unusable.total() >= _MANY_UNUSABLE:
            reason = job.unusable.most_common(1)[0][0]
            problem = f"{active.contact.satellite.label} is heard, but nothing of it can be used: {reason}."
            self._alerts.update("nothing_usable", problem, "warning")
        elif not job.unusable and (job.bytes_down or job.answered):
            self._alerts.update("nothing_usable", None)

    def ended(self, active: ActiveContact, start_s: float, end_s: float, *, whole: bool) -> messages.ContactRecord:
        job = active.pacsat
        record = messages.ContactRecord(
            **planned_contact(active.contact).model_dump(exclude={"forced", "start", "end"}),
            start=to_datetime(round(start_s)),
            end=to_datetime(round(max(start_s, end_s))),
            outcome="interrupted" if not whole else "degraded" if active.degraded else "completed",
            bytes_down=job.bytes_down if job else 0,
            bytes_up=job.bytes_up if job else 0,
            frames_heard=active.frames_heard,
            frames_lost=job.frames_lost if job else 0,
            frames_sent=active.frames_sent,
        )
        self._add(record)
        added = {name: total + getattr(record, name, 1) for name, total in self.totals}
        self.totals = messages.Totals(**added)
        self._judge(active, record, end_s - start_s)
        return record

    def _judge(self, active: ActiveContact, record: messages.ContactRecord, duration_s: float) -> None:
        # Where a device was at fault, its own alert has said so.
        sound = record.outcome == "completed"
        if record.outcome != "interrupted":
            self._alerts.update("missed_pass", None)
        good = (
            self._has_tnc
            and active.contact.best_margin_db >= _GOOD_MARGIN_DB
            and float(active.table.elevation_deg.max()) >= _GOOD_ELEVATION_DEG
            and duration_s >= _GOOD_DURATION_S
        )
        self._silent_s = 0
        if sound and good and not record.frames_heard:
            problem = f"Nothing was heard from {record.name} on a good pass. {_DEAF_ADVICE}"
            self._alerts.update("nothing_heard", problem, "warning")
        if active.pacsat is None:
            return
        if active.pacsat.answered:
            self._alerts.update("never_answered", None)
        elif sound and record.frames_heard and active.pacsat.frames_sent >= _ENOUGH_TRIES:
            problem = (
                f"{record.name} was heard but never answered. Check that the TNC keys the radio and is in full "
                "duplex, the uplink frequency, and the deviation."
            )
            self._alerts.update("never_answered", problem, "warning")

    def _add(self, record: messages.ContactRecord) -> None:
        self._recent.appendleft(record)
        self._disk.later(partial(self._journal.add_contact, record.start.timestamp(), record.model_dump_json()))
        self._publish()

    def _publish(self) -> None:
        self._publisher.publish("history", messages.History(contacts=list(self._recent)))

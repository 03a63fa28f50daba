"""What became of each contact, and the alerts that follow from that."""

import contextlib
from collections import deque
from dataclasses import dataclass
from functools import partial

from gsd.api import messages
from gsd.api.gateway import Publisher
from gsd.plan.schedule import Contact
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.core.programs import Hooks
from gsd.station.core.wake_event import monotonic_s
from gsd.store.database import StoreError
from gsd.store.journal import Journal
from gsd.times import format_time, to_datetime

_SHOWN = 50
_COUNTS = ("frames_heard", "frames_sent", "bytes_up", "bytes_down")
# A pass this good should give at least one frame.
_GOOD_MARGIN_DB = 3.0
_GOOD_ELEVATION_DEG = 15.0
_GOOD_DURATION_S = 120.0
_ENOUGH_TRIES = 3
# A satellite that speaks unasked tells its state at least every half minute.
_SILENCE_S = 35
_LATELY_S = 2.0
_MANY_DAMAGED = 10
_MANY_UNUSABLE = 6
_DAMAGE_WATCHED_S = 60
_DEAF_ADVICE = "Check the TNC, the preamp, the audio cable and the antenna's bearing, and that the satellite is alive."


def planned_contact(contact: Contact) -> messages.PlannedContact:
    return messages.PlannedContact(
        norad_id=contact.norad_id,
        name=contact.name,
        start=to_datetime(round(contact.start_s)),
        end=to_datetime(round(contact.end_s)),
        max_elevation_deg=round(contact.pass_.max_elevation_deg, 1),
        capacity_bytes=int(contact.capacity_bytes),
        forced=contact.forced,
    )


@dataclass
class History:
    journal: Journal
    disk: DiskWriter
    alerts: Alerts
    publisher: Publisher
    hooks: Hooks
    live: LiveState
    has_tnc: bool

    def __post_init__(self) -> None:
        self._damaged = deque[int](maxlen=_DAMAGE_WATCHED_S)
        self._silent_s = 0
        self._recent = deque[messages.ContactRecord](maxlen=_SHOWN)
        with contextlib.suppress(StoreError):
            self._recent += map(messages.ContactRecord.model_validate_json, self.journal.contacts(_SHOWN))
        self._publish()

    def missed(self, planned: messages.PlannedContact, why: str) -> None:
        self._add(messages.ContactRecord(**planned.model_dump(exclude={"forced"}), outcome="missed"))
        when = format_time(planned.start.timestamp())
        self.alerts.update("missed_pass", f"The contact with {planned.name} at {when} was missed: {why}.", "warning")

    def missed_in_part(self, planned: messages.PlannedContact, why: str) -> None:
        self.alerts.update("missed_pass", f"Part of the contact with {planned.name} was missed: {why}.", "warning")

    def preparing(self) -> None:
        """From here on the radio has its own alert."""
        self.alerts.update("selftest", None)

    def began(self, contact: Contact) -> None:
        facts = _hook_facts(contact)
        news = f"Contact with {contact.name} until {facts['end']}, up to {facts['max_elevation_deg']}°."
        self.alerts.event("contact_started", news, norad_id=contact.norad_id)
        self.hooks.fire("rise", **facts)
        self.hooks.prepare_set(**facts, outcome="interrupted", **dict.fromkeys(_COUNTS, 0))

    def watch(self, active: ActiveContact, now_s: float) -> None:
        """Each second of a contact. KISS has no question to ask, so only a satellite's silence shows a dead TNC."""
        self._damaged.append(active.progress.damaged_frames)
        if self._damaged[-1] - self._damaged[0] >= _MANY_DAMAGED:
            problem = "Frames from the TNC arrive damaged. Check its serial cable, and try a lower tnc.baud."
            self.alerts.update("tnc_line", problem, "warning")
        elif self._damaged[-1] <= self._damaged[0]:
            self.alerts.update("tnc_line", None)
        self._watch_usable(active)
        row, rotor_deg = active.table.row_at(now_s), self.live.rotor_deg
        turning = rotor_deg is not None and active.pointing_error_deg(row, rotor_deg) > active.table.pointing_limit_deg
        expected = active.table.downlink_margin_db[row] >= _GOOD_MARGIN_DB and not turning
        if active.heard_at_s > monotonic_s() - _LATELY_S:
            self._silent_s = 0
            self.alerts.update("nothing_heard", None)
        elif active.contact.satellite.speaks_unasked and expected and self.alerts.healthy:
            self._silent_s += 1
            if self._silent_s == _SILENCE_S:
                problem = (
                    f"Nothing is heard from {active.contact.satellite.label}, though it should be strong. "
                    f"{_DEAF_ADVICE}"
                )
                self.alerts.update("nothing_heard", problem, "warning")

    def _watch_usable(self, active: ActiveContact) -> None:
        job = active.progress
        # Damage on the way from the TNC has its own alert.
        if job.unusable.total() >= _MANY_UNUSABLE and self._damaged[-1] - self._damaged[0] < _MANY_UNUSABLE:
            reason = job.unusable.most_common(1)[0][0]
            problem = f"{active.contact.satellite.label} is heard, but nothing of it can be used: {reason}."
            self.alerts.update("nothing_usable", problem, "warning")
        elif not job.unusable and (job.bytes_down or job.answered):
            self.alerts.update("nothing_usable", None)

    def ended(self, active: ActiveContact, start_s: float, end_s: float, *, whole: bool) -> None:
        job = active.progress
        record = messages.ContactRecord(
            **planned_contact(active.contact).model_dump(exclude={"forced", "start", "end"}),
            start=to_datetime(round(start_s)),
            end=to_datetime(round(max(start_s, end_s))),
            outcome="interrupted" if not whole else "degraded" if active.degraded else "completed",
            bytes_down=job.bytes_down,
            bytes_up=job.bytes_up,
            frames_heard=active.frames_heard,
            frames_lost=job.frames_lost,
            frames_sent=active.frames_sent,
        )
        self._add(record)
        added = {name: total + getattr(record, name, 1) for name, total in self.live.totals}
        self.live.totals = messages.Totals(**added)
        self._judge(active, record, end_s - start_s)
        news = (
            f"Contact with {record.name} {record.outcome}: {record.frames_heard} frames heard, "
            f"{record.bytes_down} bytes down, {record.bytes_up} up."
        )
        self.alerts.event("contact_ended", news, norad_id=record.norad_id)
        self.hooks.prepare_set(**_hook_facts(active.contact), **record.model_dump(include={"outcome", *_COUNTS}))

    def _judge(self, active: ActiveContact, record: messages.ContactRecord, duration_s: float) -> None:
        # Where a device was at fault, its own alert has said so.
        sound = record.outcome == "completed"
        if record.outcome != "interrupted":
            self.alerts.update("missed_pass", None)
        good = (
            (self.has_tnc or active.contact.satellite.modem is not None)
            and not active.contact.satellite.is_by_ear
            and active.contact.best_margin_db >= _GOOD_MARGIN_DB
            and float(active.table.elevation_deg.max()) >= _GOOD_ELEVATION_DEG
            and duration_s >= _GOOD_DURATION_S
        )
        self._silent_s = 0
        if sound and good and not record.frames_heard:
            problem = f"Nothing was heard from {record.name} on a good pass. {_DEAF_ADVICE}"
            self.alerts.update("nothing_heard", problem, "warning")
        if active.progress.answered:
            self.alerts.update("never_answered", None)
        elif sound and record.frames_heard and active.progress.questions >= _ENOUGH_TRIES:
            problem = (
                f"{record.name} was heard but never answered. Check that the TNC keys the radio and is in full "
                "duplex, the uplink frequency, and the deviation."
            )
            self.alerts.update("never_answered", problem, "warning")

    def _add(self, record: messages.ContactRecord) -> None:
        self._recent.appendleft(record)
        self.disk.later(partial(self.journal.add_contact, record.start.timestamp(), record.model_dump_json()))
        self._publish()

    def _publish(self) -> None:
        self.publisher.publish("history", messages.History(contacts=list(self._recent)))


def _hook_facts(contact: Contact) -> dict[str, object]:
    satellite = contact.satellite
    return {
        "satellite": contact.name,
        "norad_id": contact.norad_id,
        "start": format_time(contact.start_s),
        "end": format_time(contact.end_s),
        "max_elevation_deg": round(contact.pass_.max_elevation_deg),
        "downlink_hz": round(satellite.downlink_mhz * 1e6),
        "uplink_hz": round(satellite.uplink_mhz * 1e6) if satellite.uplink_mhz else "",
    }

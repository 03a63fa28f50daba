"""What must hold in a soak, whatever the faults. It goes by the simulator, the files and what the station publishes."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from gsd.api.messages import Alerts, Event, FrameSeen, Message, State
from gsd.plan.schedule import Contact
from gsd.rehearsal.broker import BROKER_FAULTS
from gsd.rehearsal.faults import CLOCK_FAULTS, DAEMON_FAULTS, SATELLITE_FAULTS, Fault
from gsd.rehearsal.stage import DAY_S, inbox
from gsd.rehearsal.station import Rehearsal
from gsd.times import parse_time

# A PACSAT speaks at least every 31 s, and a frame or two may be lost.
_SILENCE_S = 100.0
# To power up and turn the antenna right round.
_RECOVERY_S = 100.0
_NOTICE_S = 30.0
_HARMLESS_TO_HEARING = (*BROKER_FAULTS, *SATELLITE_FAULTS, "disk-full")
_ALERTS_OF_OTHER_THINGS = ("broker", "disk", "elements")


@dataclass(frozen=True)
class Finding:
    utc_s: float
    rule: str
    detail: str


def digest(body: bytes) -> bytes:
    return hashlib.sha256(body).digest()


class Judge:
    """An `Publisher`."""

    def __init__(self, show: Rehearsal, faults: Sequence[Fault]) -> None:
        self._show = show
        self._faults = faults
        self._satellite = next(iter(show.world.satellites.values()))
        self.findings: list[Finding] = []
        self.queued: dict[str, bytes] = {}
        self.offered: dict[str, bytes] = {}
        self.trace = hashlib.sha256()
        """Of every frame and its instant, by which two runs can be compared."""
        self.costly = 0
        self._forgotten: set[str] = set()
        self._gone_up = Counter[str]()
        self._may_go_again = Counter[str]()
        self._captures: set[str] = set()
        self._heard_s: list[float] = []
        self._stated_s: list[float] = []
        self._raised_s: dict[str, float] = {}
        self._alerts: list[tuple[str, float, float]] = []
        self._announced_s: dict[str, float] = {}
        self._hooked: set[object] = set()
        self._amplifier_on = False

    def publish(self, topic: str, message: Message) -> None:
        now_s = self._show.world.utc_s()
        if isinstance(message, FrameSeen):
            self.trace.update(f"{now_s}{message.hex}".encode())
            if message.direction == "down" and now_s > max(self._heard_s[-1:], default=0) + 5:
                self._heard_s.append(now_s)
        elif isinstance(message, Alerts):
            # A machine with no NTP has a standing warning, which tells of no fault.
            keys = [each.key for each in message.alerts if (each.key, each.severity) != ("clock", "warning")]
            self._alerts += [(key, at_s, now_s) for key, at_s in self._raised_s.items() if key not in keys]
            self._raised_s = {key: self._raised_s.get(key, now_s) for key in keys}
            self._require("internal" not in keys, "a job failed", "see the log")
        elif isinstance(message, State):
            self._stated_s.append(now_s)
        elif isinstance(message, Event):
            self._note_event(message, now_s)

    def note_hook(self, facts: Mapping[str, object]) -> None:
        if facts["event"] == "file":
            self._hooked.add(facts["name"])
        else:
            self._amplifier_on = facts["event"] == "rise"

    def before_forgetting(self) -> None:
        """What the satellite loses cannot be fetched, and an upload that it loses unconfirmed may come again."""
        self._count_uploads()
        for file in self._satellite.files.by_number.values():
            self._forgotten.add(file.name)
            self._may_go_again[file.name] += 1

    def look(self) -> None:
        """Between contacts."""
        self._count_uploads()
        now_s, kept_s = self._show.world.utc_s(), self._show.config.retention.captures_days * DAY_S
        captures = {path.name for path in (self._show.state_dir / "captures").glob("*.kss")}
        for name in sorted(self._captures - captures):
            self._require(_made_s(name) < now_s - kept_s, "capture pruned early", name)
        self._captures = captures

    def close(self, contacts: Iterable[Contact]) -> None:
        """After a time with no faults, in which everything could get through."""
        self.look()
        show, now_s = self._show, self._show.world.utc_s()
        self.findings += [Finding(each.utc_s, "forbidden", each.what) for each in show.world.violations]
        for name in self.queued:
            self._require(self._gone_up[name] > 0, "upload lost", name)
        arrived = {name: digest(body) for name, body in inbox(show).items()}
        for name, body in self.offered.items():
            excused = name in self._forgotten and name not in arrived
            self._require(excused or arrived.get(name) == body, "download lost", name)
        for name in sorted(arrived.keys() - self.offered.keys()):
            self._require(False, "download doubled", name)
        for name, at_s in self._announced_s.items():
            unsaved = self._during(at_s - 15, at_s + 15, ("disk-full", "kill", *DAEMON_FAULTS[3:]))
            self._require(name in self._hooked or bool(unsaved), "file hook lost", name)
        self._require(not self._amplifier_on, "set hook lost", "the last hook was rise")
        overdue_s = now_s - (show.config.retention.captures_days + 1.5) * DAY_S
        self._require(all(_made_s(name) > overdue_s for name in self._captures), "never pruned", "captures")
        self._require(not self._raised_s, "alert never cleared", " ".join(self._raised_s))
        for contact in contacts:
            self._judge_hearing(contact)
        for fault in self._faults:
            self._judge_telling(fault)

    def _note_event(self, event: Event, now_s: float) -> None:
        name = event.message.partition(" ")[0]
        if event.kind == "file_sent":
            self._count_uploads()
            self._require(self._gone_up[name] > 0, "called sent, but the satellite lacks it", name)
        elif event.kind == "file_received":
            self._announced_s[name] = now_s
        elif event.kind == "file_failed" and name in self.queued:
            self._require(False, "upload given up", event.message)

    def _count_uploads(self) -> None:
        uploads = self._satellite.server.uploads
        for file in uploads:
            self._gone_up[file.name] += 1
            self._require(self.queued.get(file.name) == digest(file.body), "upload spoilt or unasked", file.name)
            self._require(self._gone_up[file.name] <= 1 + self._may_go_again[file.name], "upload doubled", file.name)
        uploads.clear()

    def _judge_hearing(self, contact: Contact) -> None:
        """Each long silence, a whole missed pass included, needs a fault to blame and an alert."""
        heard_s = [each for each in self._heard_s if contact.start_s < each < contact.end_s]
        kinds = {each.kind for each in self._faults} - set(_HARMLESS_TO_HEARING)
        for from_s, to_s in pairwise([contact.start_s, *heard_s, contact.end_s]):
            if to_s - from_s < _SILENCE_S:
                continue
            self.costly += 1
            to_blame = self._during(from_s - _RECOVERY_S, to_s, kinds)
            free_from_s, longest_free_s = from_s, 0.0
            for fault in to_blame:
                longest_free_s = max(longest_free_s, fault.start_s - free_from_s)
                free_from_s = max(free_from_s, fault.end_s + _RECOVERY_S)
            detail = f"{to_s - from_s:.0f} s of silence"
            self._require(max(longest_free_s, to_s - free_from_s) < _SILENCE_S, "missed with no fault", detail, from_s)
            # A daemon that is down can tell only when it is back.
            last_s = max([to_s, *(each.end_s for each in to_blame)]) + _RECOVERY_S
            first_s = min([from_s, *(each.start_s for each in to_blame)])
            told = self._told(first_s, last_s) - set(_ALERTS_OF_OTHER_THINGS)
            self._require(bool(told), "no alert", detail, from_s)

    def _judge_telling(self, fault: Fault) -> None:
        """Faults that cost no hearing, but messages, writes or sending."""
        key = "broker" if fault.kind in BROKER_FAULTS else "clock" if fault.kind in CLOCK_FAULTS else None
        within_s = _NOTICE_S
        if fault.kind == "disk-full" and sum(fault.start_s < each < fault.end_s - 15 for each in self._heard_s) > 1:
            key = "disk"
        elif fault.kind == "broker-slow" and not any(fault.start_s < at < fault.end_s - 15 for at in self._stated_s):
            key = None  # The soak slows the heartbeat, so nothing was waiting.
        elif key == "clock":
            within_s = 100.0
        if key and fault.end_s > fault.start_s + within_s:
            others = self._during(fault.start_s - 60, fault.start_s + within_s, (*DAEMON_FAULTS, *CLOCK_FAULTS))
            if all(each is fault for each in others):
                self.costly += 1
                self._require(key in self._told(fault.start_s, fault.end_s), "no alert", fault.kind, fault.start_s)

    def _told(self, from_s: float, to_s: float) -> set[str]:
        spans = [*self._alerts, *((key, at_s, math.inf) for key, at_s in self._raised_s.items())]
        return {key for key, raised_s, cleared_s in spans if raised_s <= to_s and from_s <= cleared_s}

    def _during(self, from_s: float, to_s: float, kinds: Iterable[str]) -> list[Fault]:
        wanted = set(kinds)
        return [each for each in self._faults if each.kind in wanted and each.start_s <= to_s and from_s <= each.end_s]

    def _require(self, holds: bool, rule: str, detail: str, at_s: float | None = None) -> None:
        if not holds:
            self.findings.append(Finding(at_s or self._show.world.utc_s(), rule, detail))


def _made_s(capture: str) -> float:
    return parse_time(capture.partition("-")[0])

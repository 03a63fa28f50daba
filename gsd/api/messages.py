"""What the station publishes. `TOPICS` lists each model under its topic; a field's docstring is its description."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


UNNAMED = 10**9
"""From here up, beyond any catalogue, the store tells apart the satellites that nothing names. It is never shown."""
_KnownNumber = Annotated[int | None, AfterValidator(lambda number: number if number and number < UNNAMED else None)]


class StationInfo(Message):
    name: str
    callsign: str
    version: str
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    min_elevation_deg: float
    skyline_deg: list[tuple[float, float]]
    """Azimuth and elevation of the horizon every few degrees; empty if it is flat."""
    satellites: list[str]
    file_protocols: list[str] | None = None
    """Those that its satellites speak: `pacsat`, `cfdp`."""


class PlannedContact(Message):
    norad_id: int
    name: str
    start: datetime
    end: datetime
    max_elevation_deg: float
    capacity_bytes: int
    """File bytes expected on the downlink."""
    forced: bool


class LeftOutPass(Message):
    norad_id: int
    name: str
    start: datetime
    end: datetime
    max_elevation_deg: float
    reason: str


class InterlockState(Message):
    open: bool
    """Whether a frame would be sent now."""
    reasons: list[str]
    """Why not."""


class EnergyState(Message):
    powered: bool
    used_today_wh: float
    budget_wh: float
    battery_wh: float | None


class ElementsAge(Message):
    norad_id: int
    name: str
    age_days: float


class Totals(Message):
    """Since the daemon started."""

    contacts: int
    frames_heard: int
    frames_sent: int
    bytes_up: int
    bytes_down: int


class Dropped(Message):
    reason: str
    count: int


Activity = Literal["idle", "preparing", "contact", "manual", "stopped"]


class State(Message):
    """What the station is doing. Sent on every change, and at least every `interval_s`."""

    time: datetime
    speed: float
    """Station seconds in one real second: 1, except in a sped-up demo."""
    interval_s: float
    """The longest wait for the next message, in station seconds."""
    station: StationInfo
    activity: Activity
    healthy: bool
    """No alert of severity `error` is raised."""
    contact: PlannedContact | None
    """Being prepared or under way."""
    next: PlannedContact | None
    interlock: InterlockState
    inhibited: bool
    energy: EnergyState | None
    elements: list[ElementsAge]
    totals: Totals
    dropped: tuple[Dropped, ...] = ()
    """What satellites and devices have sent since the daemon started, and it could not use. The commonest first."""


class ScheduleState(Message):
    """The contacts to come, and the passes left out, at most 200 of each."""

    contacts: list[PlannedContact]
    left_out: list[LeftOutPass]


class PassPoint(Message):
    time: datetime
    azimuth_deg: float
    elevation_deg: float
    doppler_hz: float
    """Shift of the downlink."""
    downlink_margin_db: float
    uplink_margin_db: float | None
    latitude_deg: float
    longitude_deg: float
    altitude_km: float


class GroundTrack(Message):
    start: datetime
    step_s: float
    points: list[tuple[float, float, float]]
    """Latitude and longitude in degrees, and altitude in km."""


class PassState(Message):
    """The plan of the contact under way, or else of the next one, in about 100 points."""

    contact: PlannedContact | None
    points: list[PassPoint]
    ground_track: GroundTrack | None = None
    """Where that satellite is, from before now until at least an hour on."""


class Tuned(Message):
    """Frequencies are as the satellite sends and hears them, without Doppler."""

    downlink_hz: float
    uplink_hz: float | None
    passband_hz: tuple[float, float] | None
    """Of a transponder's downlink."""
    in_passband: bool
    inverting: bool
    offset_hz: float
    """The operator's trim."""
    modulation: str
    uplink_modulation: str | None
    tone_hz: float | None
    by_ear: bool
    """Voice or Morse."""
    entries: list[str]
    """The satellite's other entries, each in words that the command `track` takes as `transmitter`."""


class Track(PassPoint):
    """Where things stand, each second of a contact."""

    norad_id: int
    name: str
    range_km: float
    rotor_azimuth_deg: float | None
    """As the rotor reports it; past 90° of elevation the antenna looks the opposite way."""
    rotor_elevation_deg: float | None
    pointing_error_deg: float | None
    downlink_hz: float | None
    """As read back from the radio, at the antenna."""
    uplink_hz: float | None
    bit_rate: int
    frames_heard: int
    """In this contact so far, as are the other counts."""
    frames_lost: int
    """Known to be lost: gaps in a broadcast, and frames of ours that had to be sent again."""
    frames_sent: int
    bytes_up: int
    bytes_down: int
    tuned: Tuned | None = None


class FrameRow(Message):
    id: int
    norad_id: int
    text: str
    repeats: int
    """Still to be sent."""
    expires: datetime


class QueuedFrames(Message):
    """The frames that wait for a contact."""

    frames: list[FrameRow]


class OutboxRow(Message):
    id: int
    name: str
    to: str
    title: str
    state: str
    size_bytes: int
    sent_bytes: int
    priority: int
    reason: str | None
    """Why it failed, waits, or is not confirmed."""
    planned: datetime | None
    """Start of the contact in which it should go."""
    confirmed: bool = False
    """The satellite has said that it has the whole file."""


class DownloadRow(Message):
    norad_id: _KnownNumber
    file_id: int
    name: str
    state: str
    size_bytes: int | None
    received_bytes: int
    reason: str | None


class InboxRow(Message):
    id: int
    norad_id: _KnownNumber
    file_id: int
    name: str
    source: str
    title: str
    size_bytes: int
    received: datetime


class Transfers(Message):
    """The newest 100 of each kind."""

    outbox: list[OutboxRow]
    downloads: list[DownloadRow]
    inbox: list[InboxRow]


class DirectoryRow(Message):
    norad_id: _KnownNumber
    file_id: int
    name: str
    source: str
    to: str
    title: str
    size_bytes: int
    received_bytes: int
    uploaded: datetime | None


class Directory(Message):
    """The newest 200 files known to be on the satellites."""

    files: list[DirectoryRow]


Severity = Literal["warning", "error"]


class Alert(Message):
    key: str
    """What it is about, such as `radio`, `elements` or `missed_pass`. One alert for each key."""
    severity: Severity
    message: str
    since: datetime


class Alerts(Message):
    """What is wrong now."""

    alerts: list[Alert]


class DeviceState(Message):
    """One of `radio`, `rotor`, `tnc` and `modem`."""

    name: str
    driver: str
    status: Literal["unknown", "ok", "fault", "off"]
    problem: str | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    downlink_hz: float | None = None
    uplink_hz: float | None = None


Outcome = Literal["completed", "degraded", "interrupted", "missed"]


class ContactRecord(Message):
    """A past contact: what was predicted, beside what was achieved."""

    norad_id: int
    name: str
    start: datetime
    end: datetime
    max_elevation_deg: float
    outcome: Outcome
    """`degraded`: a device was at fault for part of it. `interrupted`: aborted, or the daemon stopped."""
    capacity_bytes: int
    bytes_down: int = 0
    bytes_up: int = 0
    frames_heard: int = 0
    frames_lost: int = 0
    frames_sent: int = 0


class History(Message):
    """The last 50 contacts, newest first."""

    contacts: list[ContactRecord]


class Event(Message):
    """Something that happened."""

    time: datetime
    kind: str
    """Such as `contact_started`, `contact_ended`, `file_received`, `file_sent`, `alert_raised`, `alert_cleared`."""
    message: str


class FrameSeen(Message):
    """A frame heard or sent."""

    time: datetime
    direction: Literal["up", "down"]
    norad_id: int | None
    text: str
    """One printable line."""
    hex: str


class Telemetry(Message):
    """The fields that an entry's decoder found in one frame."""

    time: datetime
    norad_id: int
    name: str
    fields: dict[str, bool | int | float | str | None]


class Candidate(Message):
    norad_id: int
    name: str
    rms_hz: float | None
    """What is left of the measurements. Null, like the next two, until there are enough of them."""
    frequency_hz: float | None
    time_offset_s: float | None
    """How far it runs behind its elements."""
    ruled_out: bool


class CandidateRanking(Message):
    name: str
    clear: bool
    """The first is ours beyond reasonable doubt."""
    verdict: str
    advice: str
    measurements: int
    candidates: list[Candidate]
    """The likeliest first."""


class Candidates(Message):
    """How the candidates of each entry that has some stand."""

    satellites: list[CandidateRanking]


# Topic under `gsd/<station>/` → model, and whether it is retained.
TOPICS: dict[str, tuple[type[Message], bool]] = {
    "state": (State, True),
    "schedule": (ScheduleState, True),
    "pass": (PassState, True),
    "transfers": (Transfers, True),
    "directory": (Directory, True),
    "queued_frames": (QueuedFrames, True),
    "alerts": (Alerts, True),
    "history": (History, True),
    "candidates": (Candidates, True),
    "device/radio": (DeviceState, True),
    "device/rotor": (DeviceState, True),
    "device/tnc": (DeviceState, True),
    "device/modem": (DeviceState, True),
    "track": (Track, False),
    "event": (Event, False),
    "frame": (FrameSeen, False),
    "telemetry": (Telemetry, False),
}

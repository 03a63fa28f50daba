"""The plan, the contact and the mailbox, as the messages that show them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from gsd.api import messages
from gsd.config.model import Config
from gsd.orbit.geometry import look
from gsd.orbit.site import Site
from gsd.plan.contact import name_of
from gsd.plan.entries import Entry
from gsd.plan.schedule import Contact, Schedule
from gsd.plan.table import PassTable, build_table
from gsd.station.core.live_state import ActiveContact, LiveState
from gsd.station.history import planned_contact
from gsd.store.outbox import Upload
from gsd.times import to_datetime

_MAX_LISTED = 200
_PASS_POINTS = 100
_GROUND_STEP_S = 120
GROUND_RENEWED_S = 3600.0
_T = TypeVar("_T")


def _listed(passes: Sequence[_T], is_chosen: Callable[[_T], bool]) -> list[_T]:
    """The first ones, but the operator's own choices before any other, so that each can be undone."""
    kept = sorted(range(len(passes)), key=lambda index: not is_chosen(passes[index]))[:_MAX_LISTED]
    return [passes[index] for index in sorted(kept)]


def schedule_state(schedule: Schedule) -> messages.ScheduleState:
    left_out = [
        messages.LeftOutPass(
            norad_id=each.pass_.elements.norad_id,
            name=name_of(each.satellite, each.pass_.elements),
            start=to_datetime(round(each.pass_.aos_s)),
            end=to_datetime(round(each.pass_.los_s)),
            max_elevation_deg=round(each.pass_.max_elevation_deg, 1),
            reason=each.reason,
        )
        for each in _listed(schedule.left_out, lambda each: each.reason.startswith("skipped"))
    ]
    return messages.ScheduleState(
        contacts=list(map(planned_contact, _listed(schedule.contacts, lambda each: each.forced))), left_out=left_out
    )


def _ground_track(contact: Contact, now_s: float) -> messages.GroundTrack | None:
    start_s = round(now_s) - _GROUND_STEP_S
    seen = look(contact.elements, Site(0, 0), start_s + np.arange(0, 4 * GROUND_RENEWED_S, _GROUND_STEP_S))
    points = np.column_stack([seen.latitude_deg, seen.longitude_deg, seen.altitude_km]).round(2)
    if not np.isfinite(points).all():
        return None
    return messages.GroundTrack(start=to_datetime(start_s), step_s=_GROUND_STEP_S, points=points.tolist())


def pass_state(config: Config, contact: Contact, now_s: float, table: PassTable | None = None) -> messages.PassState:
    """Without a table it makes a coarse one, so call it in a thread."""
    if table is None:
        step_s = max((contact.end_s - contact.start_s) / _PASS_POINTS, 1.0)
        table = build_table(config, contact.satellite, contact.elements, contact.start_s, contact.end_s, step_s)
    rows = np.linspace(0, len(table.time_s) - 1, min(len(table.time_s), _PASS_POINTS + 1)).round().astype(int)
    points = [messages.PassPoint.model_validate(_point(contact, table, row)) for row in rows.tolist()]
    return messages.PassState(
        contact=planned_contact(contact), points=points, ground_track=_ground_track(contact, now_s)
    )


def _tuned(active: ActiveContact, known: Sequence[Entry]) -> messages.Tuned:
    spot, satellite = active.spot, active.contact.satellite
    uplink_hz = satellite.uplink_for_hz(spot.downlink_hz)
    own = [each for each, elements in known if elements.norad_id == active.contact.norad_id]
    labels = [each.label for each in own]
    return messages.Tuned(
        downlink_hz=round(spot.downlink_hz),
        uplink_hz=uplink_hz and round(uplink_hz),
        passband_hz=satellite.passband_hz if satellite.is_by_ear else None,
        in_passband=spot.in_passband,
        inverting=satellite.inverting,
        offset_hz=round(spot.offset_hz),
        modulation=satellite.modulation,
        uplink_modulation=satellite.sending_modulation if uplink_hz else None,
        tone_hz=satellite.tone_hz,
        by_ear=satellite.is_by_ear,
        entries=[
            each.label
            if labels.count(each.label) == 1
            else f"{each.transmitter or each.label} {each.downlink_mhz:.10g}"
            for each in own
            if each is not satellite
        ],
    )


def track(active: ActiveContact, live: LiveState, now_s: float, known: Sequence[Entry]) -> messages.Track:
    contact, table, job, rotor_deg = active.contact, active.table, active.progress, live.rotor_deg
    row = table.row_at(now_s)
    return messages.Track.model_validate(
        _point(contact, table, row)
        | {
            "norad_id": contact.norad_id,
            "name": contact.name,
            "range_km": round(table.range_km.item(row), 1),
            "rotor_azimuth_deg": rotor_deg and rotor_deg[0],
            "rotor_elevation_deg": rotor_deg and rotor_deg[1],
            "pointing_error_deg": rotor_deg and round(active.pointing_error_deg(row, rotor_deg), 1),
            "downlink_hz": live.downlink_hz,
            "uplink_hz": live.uplink_hz,
            "bit_rate": 0 if contact.satellite.is_by_ear else active.modem.bit_rate,
            "tuned": _tuned(active, known),
            "frames_heard": active.frames_heard,
            "frames_lost": job.frames_lost,
            "frames_sent": active.frames_sent,
            "bytes_up": job.bytes_up,
            "bytes_down": job.bytes_down,
        }
    )


def _point(contact: Contact, table: PassTable, row: int) -> dict[str, object]:
    uplink_db = table.uplink_margin_db
    return {
        "time": to_datetime(round(table.time_s.item(row), 3)),
        "azimuth_deg": round(table.azimuth_deg.item(row), 2),
        "elevation_deg": round(table.elevation_deg.item(row), 2),
        "doppler_hz": round(table.downlink_hz.item(row) - contact.satellite.downlink_mhz * 1e6),
        "downlink_margin_db": round(table.downlink_margin_db.item(row), 1),
        "uplink_margin_db": None if uplink_db is None else round(uplink_db.item(row), 1),
        "latitude_deg": round(table.latitude_deg.item(row), 2),
        "longitude_deg": round(table.longitude_deg.item(row), 2),
        "altitude_km": round(table.altitude_km.item(row), 1),
    }


def outbox_row(upload: Upload, schedule: Schedule | None) -> messages.OutboxRow:
    contact = schedule.contact_for(upload.id) if schedule and upload.is_waiting else None
    fields = {name: getattr(upload, name) for name in messages.OutboxRow.model_fields if hasattr(upload, name)}
    confirmed = upload.state == "sent" and upload.reason is None
    return messages.OutboxRow(
        **fields, confirmed=confirmed, planned=to_datetime(round(contact.start_s)) if contact else None
    )

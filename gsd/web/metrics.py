"""Prometheus metrics, worked out from the topics at each scrape."""

from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.metrics_core import Metric

from gsd.api.messages import TOPICS, Alerts, DeviceState, State, Transfers
from gsd.mqtt.mirror import Station

METRICS = {
    "gsd_up": "1 while the station is online and its state is fresh.",
    "gsd_healthy": "1 while no alert of severity error is raised.",
    "gsd_in_contact": "1 during a contact.",
    "gsd_inhibited": "1 while the operator has inhibited the transmitter.",
    "gsd_interlock_open": "1 while a frame would be sent.",
    "gsd_next_contact_timestamp_seconds": "Start of the next contact.",
    "gsd_alert": "1 for each alert that is raised, by key and severity.",
    "gsd_device_up": "1 unless the device is at fault.",
    "gsd_elements_age_seconds": "Age of each satellite's elements.",
    "gsd_outbox_files": "Files in the outbox, by state.",
    "gsd_energy_used_today_watt_hours": "Used in this UTC day.",
    "gsd_battery_watt_hours": "The battery's charge, as last measured.",
    "gsd_contacts_total": "Contacts since the daemon started.",
    "gsd_frames_total": "Frames sent (up) and heard (down).",
    "gsd_bytes_total": "File bytes moved, by direction.",
    "gsd_dropped_total": "What satellites and devices sent and the station could not use, by reason.",
}

_Sample = tuple[str, dict[str, str], float | None]


def _state_samples(state: State) -> Iterator[_Sample]:
    yield "gsd_healthy", {}, state.healthy
    yield "gsd_in_contact", {}, state.activity == "contact"
    yield "gsd_inhibited", {}, state.inhibited
    yield "gsd_interlock_open", {}, state.interlock.open
    yield "gsd_next_contact_timestamp_seconds", {}, state.next.start.timestamp() if state.next else None
    for elements in state.elements:
        labels = {"satellite": elements.name, "norad_id": str(elements.norad_id)}
        yield "gsd_elements_age_seconds", labels, elements.age_days * 86400
    if state.energy:
        yield "gsd_energy_used_today_watt_hours", {}, state.energy.used_today_wh
        yield "gsd_battery_watt_hours", {}, state.energy.battery_wh
    yield "gsd_contacts_total", {}, state.totals.contacts
    yield "gsd_frames_total", {"direction": "up"}, state.totals.frames_sent
    yield "gsd_frames_total", {"direction": "down"}, state.totals.frames_heard
    yield "gsd_bytes_total", {"direction": "up"}, state.totals.bytes_up
    yield "gsd_bytes_total", {"direction": "down"}, state.totals.bytes_down
    for dropped in state.dropped:
        yield "gsd_dropped_total", {"reason": dropped.reason}, dropped.count


def _samples(station: Station) -> Iterator[_Sample]:
    yield "gsd_up", {}, station.live
    if not station.live:
        return
    if state := station.read("state", State):
        yield from _state_samples(state)
    if alerts := station.read("alerts", Alerts):
        for alert in alerts.alerts:
            yield "gsd_alert", {"key": alert.key, "severity": alert.severity}, 1
    for topic in TOPICS:
        if topic.startswith("device/") and (device := station.read(topic, DeviceState)):
            yield "gsd_device_up", {"device": device.name}, device.status != "fault"
    if transfers := station.read("transfers", Transfers):
        states = [row.state for row in transfers.outbox]
        for name in sorted(set(states)):
            yield "gsd_outbox_files", {"state": name}, states.count(name)


class _Stations:
    def __init__(self, stations: Iterable[Station]) -> None:
        self._stations = stations

    def collect(self) -> Iterable[Metric]:
        families = {
            name: Metric(name.removesuffix("_total"), text, "counter" if name.endswith("_total") else "gauge")
            for name, text in METRICS.items()
        }
        for station in self._stations:
            for name, labels, value in _samples(station):
                if value is not None:
                    families[name].add_sample(name, {"station": station.name, **labels}, float(value))
        return families.values()


def exposition(stations: Iterable[Station]) -> bytes:
    """In the text format, with the usual `process_` metrics."""
    registry = CollectorRegistry()
    registry.register(_Stations(stations))
    ProcessCollector(registry=registry)
    return generate_latest(registry)

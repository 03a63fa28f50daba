"""Home Assistant's MQTT discovery: the station as one device with its sensors."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from gsd import __version__
from gsd.config.model import Config

STATUS_TOPIC = "homeassistant/status"


@dataclass(frozen=True)
class _Sensor:
    name: str
    topic: str
    expression: str
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None
    binary: bool = False


def _sensors(config: Config) -> Iterator[_Sensor]:
    yield _Sensor("Activity", "state", "value_json.activity")
    yield _Sensor("Problem", "state", "not value_json.healthy", device_class="problem", binary=True)
    yield _Sensor("In contact", "state", "value_json.activity == 'contact'", binary=True)
    yield _Sensor("Inhibited", "state", "value_json.inhibited", binary=True)
    yield _Sensor("Next satellite", "state", "value_json.next.name if value_json.next else None")
    yield _Sensor("Next contact", "state", "value_json.next.start if value_json.next else None", None, "timestamp")
    yield _Sensor("Alerts", "alerts", "value_json.alerts | length", state_class="measurement")
    yield _Sensor("Uploaded", "state", "value_json.totals.bytes_up", "B", "data_size", "total_increasing")
    yield _Sensor("Downloaded", "state", "value_json.totals.bytes_down", "B", "data_size", "total_increasing")
    if config.rotor:
        yield _Sensor("Antenna azimuth", "device/rotor", "value_json.azimuth_deg", "°")
        yield _Sensor("Antenna elevation", "device/rotor", "value_json.elevation_deg", "°")
    if config.energy:
        yield _Sensor("Energy today", "state", "value_json.energy.used_today_wh", "Wh", "energy", "total_increasing")


def discovery(config: Config) -> Iterator[tuple[str, str]]:
    """Topic and payload of each entity, to be retained."""
    station = config.station.topic_name
    node = f"gsd_{station}"
    device = {"identifiers": [node], "name": f"Ground station {station}", "model": "gsd", "sw_version": __version__}
    for sensor in _sensors(config):
        key = sensor.name.lower().replace(" ", "_")
        expression = f"'ON' if {sensor.expression} else 'OFF'" if sensor.binary else sensor.expression
        entity = {
            "name": sensor.name,
            "unique_id": f"{node}_{key}",
            "state_topic": f"gsd/{station}/{sensor.topic}",
            "value_template": f"{{{{ {expression} }}}}",
            "availability_topic": f"gsd/{station}/status",
            "unit_of_measurement": sensor.unit,
            "device_class": sensor.device_class,
            "state_class": sensor.state_class,
            "device": device,
        }
        payload = json.dumps({field: value for field, value in entity.items() if value is not None})
        yield f"homeassistant/{'binary_sensor' if sensor.binary else 'sensor'}/{node}/{key}/config", payload

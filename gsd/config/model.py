"""The whole config file."""

from typing import Self

from pydantic import Field, model_validator

from gsd.config.devices import RadioConfig, RotorConfig, TncConfig
from gsd.config.link import DownlinkConfig, UplinkConfig
from gsd.config.planning import EnergyConfig, NetworkConfig, ScheduleConfig
from gsd.config.programs import HooksConfig, SidsConfig
from gsd.config.satellite import SatelliteConfig
from gsd.config.section import Section
from gsd.config.services import MqttConfig, WebConfig
from gsd.config.station import ElementsConfig, StationConfig
from gsd.config.transfers import RetentionConfig, TransfersConfig

_FINE_STEP_HZ = 10


def radio_for(radio: RadioConfig, satellite: SatelliteConfig) -> RadioConfig:
    """With the entry's own transverters, and for an ear on SSB or CW, with no limit on retuning."""
    keys = ("downlink_transverter_mhz", "uplink_transverter_mhz")
    changes = {key: value for key in keys if (value := getattr(satellite, key)) is not None}
    if satellite.is_by_ear and satellite.modulation != "FM":
        step_hz = radio.step_hz if "step_hz" in radio.model_fields_set else _FINE_STEP_HZ
        changes |= {"step_hz": step_hz, "tolerance_hz": step_hz}
    return radio.model_copy(update=changes) if changes else radio


class Config(Section):
    station: StationConfig
    elements: ElementsConfig = Field(default_factory=ElementsConfig)
    radio: RadioConfig = Field(default_factory=RadioConfig)
    rotor: RotorConfig | None = None
    tnc: TncConfig | None = None
    uplink: UplinkConfig = Field(default_factory=UplinkConfig)
    downlink: DownlinkConfig = Field(default_factory=DownlinkConfig)
    schedule: ScheduleConfig = Field(default_factory=ScheduleConfig)
    energy: EnergyConfig | None = None
    transfers: TransfersConfig = Field(default_factory=TransfersConfig)
    retention: RetentionConfig = Field(default_factory=RetentionConfig)
    mqtt: MqttConfig = Field(default_factory=MqttConfig)
    web: WebConfig = Field(default_factory=WebConfig)
    network: NetworkConfig = Field(default_factory=NetworkConfig)
    hooks: HooksConfig = Field(default_factory=HooksConfig)
    sids: SidsConfig | None = None
    satellite: tuple[SatelliteConfig, ...] = ()

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(set(self.ports.values())) < len(self.ports):
            raise ValueError(f"two of {', '.join(self.ports)} are the same. Give each device its own port")
        if len(set(numbers := [each.number for each in self.satellite if each.candidates])) < len(numbers):
            raise ValueError("two entries of one satellite have candidates. Give the second only the first one's name")
        taken = (self.tnc.port.replace("localhost", "127.0.0.1"), self.tnc.lend_port) if self.tnc else ()
        for port in (each.modem.port for each in self.satellite if each.modem):
            if port in taken or f"tcp://127.0.0.1:{port}" in taken:
                raise ValueError(f"port {port} is a modem's, and also in [tnc]. Give the modem its own")
        if self.network.enabled and self.mqtt.url is None:
            raise ValueError("network.enabled needs the network's broker. Name it as mqtt.url")
        return self

    @classmethod
    def placeholder(cls) -> Self:
        """For reading a store that no config is named for."""
        return cls.model_validate({"station": {"locator": "AA00"}})

    def hears_frames_of(self, satellite: SatelliteConfig) -> bool:
        return self.tnc is not None or satellite.modem is not None

    def can_send_to(self, satellite: SatelliteConfig) -> bool:
        """Whether a TNC or a modem would take its frames."""
        return self.tnc is not None or (satellite.modem is not None and satellite.modem.sends)

    def for_entry(self, satellite: SatelliteConfig) -> Self:
        """With the entry's own settings in place of the station's."""
        station, radio = self.station, radio_for(self.radio, satellite)
        if (mask_deg := satellite.min_elevation_deg) is not None:
            # An entry may listen lower than the station does, but not send there.
            sends_deg = max(station.min_elevation_deg, station.transmit_min_elevation_deg)
            station = station.model_copy(
                update={"min_elevation_deg": mask_deg, "transmit_min_elevation_deg": sends_deg}
            )
        return self.model_copy(update={"station": station, "radio": radio})

    @property
    def ports(self) -> dict[str, str]:
        """The devices' ports, by setting."""
        named = {
            "radio.port": self.radio.port,
            "radio.uplink_port": self.radio.uplink_port,
            "rotor.port": self.rotor and self.rotor.port,
            "tnc.port": self.tnc and self.tnc.port,
        }
        return {setting: port for setting, port in named.items() if port}

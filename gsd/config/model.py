"""The whole config file."""

from pydantic import Field

from gsd.config.devices import RadioConfig, RotorConfig, TncConfig
from gsd.config.link import DownlinkConfig, UplinkConfig
from gsd.config.planning import EnergyConfig, NetworkConfig, ScheduleConfig
from gsd.config.programs import HooksConfig, SidsConfig
from gsd.config.satellite import SatelliteConfig
from gsd.config.section import Section
from gsd.config.services import MqttConfig, WebConfig
from gsd.config.station import ElementsConfig, StationConfig
from gsd.config.transfers import RetentionConfig, TransfersConfig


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

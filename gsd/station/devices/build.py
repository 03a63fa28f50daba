"""The drivers that a config calls for. To add a model, add a case here and its name to the config's `driver`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers import ts790
from drivers.bearings import AzimuthScale
from drivers.devices import PassSettings, Radio, Rotor, Tnc
from drivers.drops import Drops
from drivers.easycomm import EasyComm
from drivers.fixed import FixedRadio
from drivers.gs232 import Gs232
from drivers.hamlib import Rigctld, Rotctld
from drivers.kiss import ChannelAccess, KissTnc
from drivers.ports import Opener, port_opener, tcp_address
from gsd.config.devices import RadioConfig, RotorConfig, TncConfig
from gsd.config.model import Config
from gsd.config.modem import ModemConfig
from gsd.config.satellite import SatelliteConfig


@dataclass(frozen=True)
class Devices:
    radio: Radio
    rotor: Rotor | None
    tnc: Tnc | None
    modems: Mapping[ModemConfig, KissTnc] = field(default_factory=dict)

    @property
    def senders(self) -> list[Tnc]:
        return [each for each in (self.tnc, *(tnc for modem, tnc in self.modems.items() if modem.sends)) if each]

    def sender_for(self, satellite: SatelliteConfig) -> Tnc | None:
        return self.modems[satellite.modem] if satellite.modem and satellite.modem.sends else self.tnc

    def close(self) -> None:
        for device in (self.radio, self.rotor, self.tnc, *self.modems.values()):
            if device is not None:
                device.close()


def build_devices(config: Config, openers: Mapping[str, Opener] | None = None, drops: Drops | None = None) -> Devices:
    """No port is opened yet. `openers`, by device, take the place of the config's ports."""
    openers = openers or {}
    return Devices(
        build_radio(config.radio, openers.get("radio"), drops, any(each.tone_hz for each in config.satellite)),
        build_rotor(config.rotor, openers.get("rotor"), drops) if config.rotor else None,
        build_tnc(config.tnc, openers.get("tnc"), drops) if config.tnc else None,
        {each.modem: _modem_tnc(each.modem, config.tnc, drops) for each in config.satellite if each.modem},
    )


def build_radio(
    config: RadioConfig, opener: Opener | None = None, drops: Drops | None = None, owns_tone: bool = False
) -> Radio:
    """With `owns_tone`, a tone that is found on is one that an earlier run has set."""
    transmits = not config.receive_only
    if config.driver == "fixed" or config.port is None:
        down_hz = config.downlink_mhz and (config.downlink_mhz - config.downlink_transverter_mhz) * 1e6
        up_hz = config.uplink_mhz and (config.uplink_mhz - config.uplink_transverter_mhz) * 1e6
        return FixedRadio(down_hz, up_hz, transmits=transmits)
    opener = opener or port_opener(config.port, config.baud, stop_bits=ts790.STOP_BITS, rtscts=config.rtscts)
    if config.driver == "ts790":
        return ts790.Ts790(opener, baud=config.baud, transmits=transmits, owns_tone=owns_tone, drops=drops)
    uplink_opener = port_opener(config.uplink_port, config.baud) if config.uplink_port else None
    return Rigctld(
        opener,
        uplink_opener,
        transmits=transmits,
        sets_power=config.min_power_w is not None,
        full_duplex=config.half_duplex is False,
        owns_tone=owns_tone,
        drops=drops,
    )


def settings_for(config: RadioConfig, satellite: SatelliteConfig) -> PassSettings:
    return PassSettings(
        satellite.modulation,
        satellite.sending_modulation,
        config.data_mode,
        config.set_mode,
        satellite.tone_hz,
        satellite.is_by_ear,
    )


def build_rotor(config: RotorConfig, opener: Opener | None = None, drops: Drops | None = None) -> Rotor:
    opener = opener or port_opener(config.port, config.baud)
    scale = AzimuthScale(config.azimuth_range_deg, config.zero)
    if config.driver == "rotctld":
        return Rotctld(opener, scale, drops)
    return (Gs232 if config.driver == "gs232" else EasyComm)(opener, scale, baud=config.baud, drops=drops)


def _modem_tnc(modem: ModemConfig, station: TncConfig | None, drops: Drops | None) -> KissTnc:
    access = station.model_dump(include={"persistence", "slot_time_ms", "max_wait_s"}) if station else {}
    return build_tnc(
        TncConfig(port=f"tcp://127.0.0.1:{modem.port}", txdelay_ms=modem.txdelay_ms, **access), None, drops
    )


def build_tnc(config: TncConfig, opener: Opener | None = None, drops: Drops | None = None) -> KissTnc:
    baud = None if opener is None and tcp_address(config.port) else config.baud
    opener = opener or port_opener(config.port, config.baud)
    access = ChannelAccess(config.persistence, config.slot_time_ms, config.max_wait_s)
    return KissTnc(
        opener,
        baud=baud,
        txdelay_ms=config.txdelay_ms,
        enter_kiss=config.enter_kiss,
        access=access,
        # Else a modem that has stalled before the first question would pass for one that cannot answer.
        feedback="txbuf" if config.restart and config.feedback == "auto" else config.feedback,
        drops=drops,
    )

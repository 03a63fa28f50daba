"""The simulated world that a config describes."""

from collections.abc import Iterable
from pathlib import Path

from gsd.config.cfdp import CfdpConfig
from gsd.config.link import GroundEnd
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.orbit.elements import Elements
from gsd.orbit.site import horizon_of
from gsd.text import read_number_rows
from sim import spec

# The prefix Q is never issued.
CALL = "Q0SIM"


def letter_from_orbit() -> bytes:
    return f"Dear {CALL},\n\n".encode() + b"".join(
        b"This is line %d of a letter from orbit.\n" % n for n in range(1, 501)
    )


def station_spec(config: Config) -> spec.StationSpec:
    station, radio, rotor, up, down = config.station, config.radio, config.rotor, config.uplink, config.downlink
    energy = config.energy
    frequencies_mhz = [
        each for satellite in config.satellite for each in (satellite.downlink_mhz, satellite.uplink_mhz) if each
    ]
    fixed_hz = None
    if radio.driver == "fixed":
        first = config.satellite[0]
        fixed_hz = (radio.downlink_mhz or first.downlink_mhz) * 1e6, (radio.uplink_mhz or first.uplink_mhz or 0) * 1e6
    return spec.StationSpec(
        *station.position_deg,
        station.altitude_m,
        uplink=spec.End(_antenna(config, up), up.power_w, up.cable_loss_db, up.fade_allowance_db),
        downlink=spec.End(
            _antenna(config, down),
            cable_loss_db=down.cable_loss_db,
            fade_db=down.fade_allowance_db,
            antenna_k=down.antenna_temperature_k,
            ground_k=down.ground_noise_k,
            noise_figure_db=down.noise_figure_db,
            bandwidth_hz=down.bandwidth_khz * 1e3,
        ),
        mask_deg=station.min_elevation_deg,
        skyline=horizon_of(station).skyline,
        radio=spec.RadioSpec(
            # Modified for the satellites' frequencies, as the thesis's radio was.
            ranges_mhz=(*spec.RadioSpec().ranges_mhz, *((each - 0.1, each + 0.1) for each in frequencies_mhz)),
            fixed_hz=fixed_hz,
            afc=radio.afc,
            transverters_hz=(0, 0)
            if fixed_hz
            else (radio.downlink_transverter_mhz * 1e6, radio.uplink_transverter_mhz * 1e6),
            baud=radio.baud,
            half_duplex=bool(radio.half_duplex),
        ),
        rotor=None
        if rotor is None
        else spec.RotorSpec(
            "easycomm" if rotor.driver == "easycomm" else "gs232a",
            rotor.azimuth_range_deg,
            rotor.elevation_range_deg,
            rotor.zero == "stop",
            (rotor.azimuth_rate_deg_s, rotor.elevation_rate_deg_s),
            rotor.baud,
        ),
        tnc_baud=config.tnc.baud if config.tnc else 19200,
        tnc_feedback="none" if config.tnc is None or config.tnc.feedback == "auto" else config.tnc.feedback,
        port_rates={
            mode.tnc_port: mode.data_rate
            for each in config.satellite
            if each.modes or each.tnc_port
            for mode in each.all_modes
        },
        licensed_mhz=radio.transmit_bands_mhz,
        currents_w=(energy.voltage_v * energy.receive_a, energy.voltage_v * energy.transmit_a) if energy else (0, 0),
    )


def satellite_spec(satellite: SatelliteConfig, elements: Elements) -> spec.SatelliteSpec:
    link, pacsat = satellite.link, satellite.pacsat
    antenna = spec.Antenna(
        link.antenna,
        link.gain_dbi,
        link.polarisation,
        length_wavelengths=link.length_wavelengths,
        pattern=_pattern(link.pattern_file),
    )
    return spec.SatelliteSpec(
        elements.norad_id,
        elements.to_omm(),
        satellite.downlink_mhz * 1e6,
        satellite.uplink_mhz and satellite.uplink_mhz * 1e6,
        spec.End(
            antenna,
            link.power_w,
            antenna_k=link.antenna_temperature_k,
            noise_figure_db=link.noise_figure_db,
            bandwidth_hz=link.bandwidth_khz * 1e3,
        ),
        satellite.modulation,
        tuple(
            spec.Mode(each.data_rate, each.required_ebn0_db, each.command.info if each.command else None)
            for each in satellite.all_modes
        ),
        satellite.mode_change_s,
        pacsat.broadcast if pacsat else None,
        pacsat.bbs if pacsat else None,
        steady_carrier=satellite.has_steady_carrier,
        cfdp=_entity(satellite.cfdp) if satellite.cfdp else None,
    )


def _entity(cfdp: CfdpConfig) -> spec.CfdpSpec:
    alike = cfdp.model_dump(include={"checksum", "acknowledged", "crc", "call", "apid", "frame_bytes"})
    return spec.CfdpSpec(cfdp.remote_id, cfdp.local_id, cfdp.id_width_bytes, push_to=CALL, **alike)


def _antenna(config: Config, end: GroundEnd) -> spec.Antenna:
    antenna = end.antenna_in_use(config.rotor is not None)
    return spec.Antenna(
        antenna.kind,
        antenna.peak_gain_dbi,
        antenna.wave_polarisation,
        antenna.half_power_width_deg,
        antenna.length_wavelengths,
        antenna.aim_deg,
        _pattern(antenna.pattern_file),
    )


def _pattern(path: Path | None) -> spec.Points:
    rows: Iterable[tuple[float, ...]] = sorted(read_number_rows(path, 2)) if path else ()
    return tuple((row[0], row[1]) for row in rows)

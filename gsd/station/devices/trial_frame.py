"""The one frame that the self-test sends when asked. No satellite need be in view, but every other rule holds."""

import asyncio

from gsd.config.model import Config
from gsd.packet.ax25 import ui_frame
from gsd.station.core.wake_event import monotonic_s
from gsd.station.devices.build import Devices
from gsd.station.devices.interlock import in_transmit_band, standing_reasons
from gsd.station.devices.selftest import Finding, set_for
from gsd.station.devices.transmitter import is_half_duplex


async def send_trial_frame(config: Config, devices: Devices, forbidden: bool) -> Finding:
    satellite = next(
        (each for each in config.satellite if each.takes_frames and not (each.modem and each.modem.sends)), None
    )
    reasons = standing_reasons(config) + ["the transmitter is inhibited, or another test failed"] * forbidden
    if reasons or satellite is None or devices.tnc is None:
        return Finding(
            "transmit", False, f"Nothing was sent: {'; '.join(reasons) or 'no satellite takes frames from [tnc]'}."
        )
    config = config.for_entry(satellite)
    mode = satellite.all_modes[0]
    await devices.tnc.prepare((mode.tnc_port,))
    reading = await set_for(config.radio, devices.radio, satellite)
    uplink_hz = (reading.uplink_hz or 0) + config.radio.uplink_transverter_mhz * 1e6
    if reading.problem or reading.uplink_hz is None or not in_transmit_band(config.radio.transmit_bands_mhz, uplink_hz):
        return Finding(
            "transmit",
            False,
            f"Nothing was sent. {reading.problem or 'The uplink does not read back within radio.transmit_bands_mhz.'}",
        )
    half_duplex = is_half_duplex(config.radio, satellite, reading.half_duplex)
    devices.tnc.listen_first(half_duplex and not satellite.has_steady_carrier)
    devices.tnc.send(ui_frame(config.station.callsign, "TEST", b"gsd self-test"), mode.tnc_port, mode.data_rate)
    while monotonic_s() < devices.tnc.idle_at_s:
        if problem := devices.tnc.problem:
            return Finding("transmit", False, f"{problem} Until then, leave the radio on the uplink.")
        await asyncio.sleep(0.1)
    await devices.radio.release()
    return Finding(
        "transmit", True, f"One frame went to the TNC for {uplink_hz / 1e6:.4f} MHz. The radio should have keyed."
    )

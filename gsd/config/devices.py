"""`[radio]`, `[rotor]` and `[tnc]`."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from drivers.ports import tcp_address, with_scheme
from gsd.config.section import Section, beside_config
from gsd.typed.quantities import satellite_mhz


def _port(text: str, info: ValidationInfo) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError('name a serial device, such as "/dev/ttyUSB0", or "tcp://host:port"')
    text = with_scheme(text.strip())
    return text if tcp_address(text) else str(beside_config(Path(text), info))


_Port = Annotated[str, AfterValidator(_port)]


class RadioConfig(Section):
    driver: Literal["ts790", "rigctld", "fixed"] = "fixed"
    """`fixed` is a radio with no computer control."""
    port: _Port | None = None
    """A serial device, or `tcp://host:port`."""
    uplink_port: _Port | None = None
    """With `rigctld`: a second radio that sends, while the one on `port` receives."""
    receive_only: bool = False
    """The radio cannot transmit, as an SDR."""
    set_mode: bool = True
    """Set each satellite's modulation. Turn it off to leave the radio's mode alone."""
    data_mode: bool | None = None
    """With `rigctld`: use FM-D or PKT in place of FM, and likewise for USB and LSB. If left out, as the operator has
    set the radio."""
    half_duplex: bool | None = None
    """The radio cannot listen while it sends. If left out: true with both links in one band, and behind `rigctld`
    for a radio with no satellite mode. A radio that gsd knows to be half duplex is always taken as that."""
    baud: int = Field(4800, gt=0)
    """Speed of the serial line."""
    rtscts: bool = True
    """Hardware handshake. Turn it off for a cable with no CTS wire."""
    transmit_bands_mhz: tuple[tuple[float, float], ...] = ()
    """The only frequencies on which the station may transmit, as `[[low, high], ...]` at the antenna."""
    downlink_mhz: float | None = Field(None, gt=0)
    """With `fixed`: what the receiver is tuned to. The satellites' downlink if left out."""
    uplink_mhz: float | None = Field(None, gt=0)
    """With `fixed`: what the transmitter is tuned to. The satellites' uplink if left out."""
    afc: bool = False
    """The receiver follows Doppler by itself."""
    step_hz: int = Field(100, gt=0)
    """The radio's tuning step."""
    tolerance_hz: float = Field(250, gt=0)
    """Retune only to keep the error within this; every retune can spoil a frame."""
    tune_uplink: bool = True
    """Correct the uplink for Doppler."""
    downlink_offset_hz: float = 0
    """Added to the receiver's dial to cancel a known oscillator error."""
    uplink_offset_hz: float = 0
    """Added to the transmitter's dial to cancel a known oscillator error."""
    downlink_transverter_mhz: float = 0
    """Frequency at the antenna minus frequency on the receiver's dial."""
    uplink_transverter_mhz: float = 0
    """Frequency at the antenna minus frequency on the transmitter's dial."""
    min_power_w: float | None = Field(None, gt=0)
    """With `rigctld`: let the plan lower the power as far as this. `uplink.power_w` is the radio's full power."""

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        if (self.driver == "fixed") != (self.port is None):
            raise ValueError(
                f'give a port with driver = "ts790" or "rigctld", and none with "fixed"; this is "{self.driver}"'
            )
        for key, driver in {
            "uplink_port": "rigctld",
            "min_power_w": "rigctld",
            "data_mode": "rigctld",
            "downlink_mhz": "fixed",
            "uplink_mhz": "fixed",
        }.items():
            if getattr(self, key) is not None and self.driver != driver:
                raise ValueError(f'{key} is only for driver = "{driver}"')
        if self.driver == "rigctld" and not all(tcp_address(port) for port in (self.port, self.uplink_port) if port):
            raise ValueError('rigctld is reached by TCP: write port = "tcp://127.0.0.1:4532"')
        if not all(0 < low < high < 300_000 for low, high in self.transmit_bands_mhz):
            raise ValueError("each of transmit_bands_mhz is [low, high] in MHz, such as [[145.8, 146.0]]")
        for mhz in filter(None, (self.downlink_mhz, self.uplink_mhz, *(low for low, _ in self.transmit_bands_mhz))):
            if mhz > 100_000:  # A low one may be a converter's.
                satellite_mhz(mhz)
        return self


class RotorConfig(Section):
    driver: Literal["gs232", "easycomm", "rotctld"] = "gs232"
    """The controller's protocol."""
    port: _Port
    """A serial device, or `tcp://host:port`."""
    baud: int = Field(9600, gt=0)
    """Speed of the serial line."""
    azimuth_range_deg: tuple[float, float] = (-180, 180)
    """Compass bearings from stop to stop. A G-5400B is `[-180, 180]`, a G-5500 `[0, 450]`."""
    elevation_range_deg: tuple[float, float] = (0, 180)
    """From stop to stop. Two equal values mean an azimuth-only rotor with the antenna fixed at that elevation."""
    controller_zero: Literal["stop", "north"] | None = None
    """Whether the controller counts azimuth from the counter-clockwise stop, or takes compass bearings. If left out:
    `stop` for `gs232`, else `north`."""
    azimuth_rate_deg_s: float = Field(6, gt=0)
    """How fast it turns."""
    elevation_rate_deg_s: float = Field(2.7, gt=0)
    """How fast it tilts."""
    park_deg: tuple[float, float] | None = None
    """Azimuth and elevation between passes. The middle of the azimuth range at the lowest elevation if left out."""

    @model_validator(mode="after")
    def _is_a_rotor(self) -> Self:
        (low_deg, high_deg), (lowest_deg, highest_deg) = self.azimuth_range_deg, self.elevation_range_deg
        if high_deg - low_deg > (most_deg := 450 if self.driver == "gs232" else 720):
            raise ValueError(
                f'azimuth_range_deg spans {high_deg - low_deg:g}°, and driver = "{self.driver}" takes {most_deg}° at '
                f"most. Use a part of the travel, such as [{low_deg:g}, {low_deg + most_deg:g}]"
            )
        if not -360 <= low_deg <= 360:
            raise ValueError("azimuth_range_deg begins between -360 and 360")
        if high_deg - low_deg < 10:
            raise ValueError(
                "azimuth_range_deg runs clockwise from stop to stop, over 10° or more, such as [-180, 180] or [0, 450]"
            )
        if not -90 <= lowest_deg <= highest_deg <= 180:
            raise ValueError("elevation_range_deg runs upwards within -90 to 180, such as [0, 90] or [0, 180]")
        azimuth_deg, elevation_deg = self.park_position_deg
        if not (low_deg <= azimuth_deg <= high_deg and lowest_deg <= elevation_deg <= highest_deg):
            raise ValueError("park_deg must be within azimuth_range_deg and elevation_range_deg")
        if self.driver == "rotctld" and not tcp_address(self.port):
            raise ValueError('rotctld is reached by TCP: write port = "tcp://127.0.0.1:4533"')
        return self

    @property
    def zero(self) -> Literal["stop", "north"]:
        return self.controller_zero or ("stop" if self.driver == "gs232" else "north")

    @property
    def park_position_deg(self) -> tuple[float, float]:
        return self.park_deg or (sum(self.azimuth_range_deg) / 2, self.elevation_range_deg[0])


class TncConfig(Section):
    port: _Port
    """A serial device, or `tcp://host:port` as for Dire Wolf."""
    baud: int = Field(19200, gt=0)
    """Speed of the serial line. It must be faster than the air."""
    txdelay_ms: int = Field(100, ge=0, le=2550)
    """Time from keying the radio to the first bit."""
    turnaround_ms: int = Field(100, ge=0, le=5000)
    """In half duplex: time for a radio, here or on the satellite, to change from sending to receiving."""
    persistence: int = Field(63, ge=0, le=255)
    """When listening before sending: a clear slot is taken with a chance of this plus one in 256."""
    slot_time_ms: int = Field(100, ge=10, le=2550)
    """When listening before sending: the length of a slot."""
    max_wait_s: float = Field(5, gt=0, le=20)
    """When listening before sending: how long a frame may wait in the TNC for a clear channel."""
    feedback: Literal["auto", "txbuf", "ackmode", "none"] = "auto"
    """How the TNC tells what it has sent: Dire Wolf's `TXBUF:` query, or KISS ACKMODE. `auto` tries `txbuf` on a
    network port, and nothing on a serial one."""
    enter_kiss: tuple[str, ...] = ()
    """Lines that put a hardware TNC into KISS, such as `["KISS ON", "RESTART"]`."""
    restart: tuple[str, ...] = ()
    """A program that restarts the modem. It is run when one that reports its queue has stalled, so that the frames
    which it holds never leave. With this set, `auto` means `txbuf`, and a modem that never answers has stalled."""
    lend_port: int | None = Field(None, ge=1, le=65535)
    """Serve KISS on this loopback TCP port, for mission software. Frames sent there pass the interlock."""

    @model_validator(mode="after")
    def _check_restart(self) -> Self:
        if self.restart and (self.feedback == "none" or (self.feedback == "auto" and "://" not in self.port)):
            raise ValueError(
                'restart would never run, since a stall shows only by feedback: set that to "txbuf" or "ackmode", '
                "or take restart out"
            )
        return self

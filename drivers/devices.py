"""What the station may ask of a radio, a rotor and a TNC, whatever the model.

A driver opens its port when first used and again after any failure. Every call ends within a bounded time, with its
result or a `DeviceError`. Calls from several tasks take turns, and a cancelled call leaves the line usable.
"""

from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Literal, Protocol

Modulation = Literal["FM", "USB", "LSB", "CW"]


class DeviceError(Exception):
    """A device is absent, silent or talking nonsense. The message says which, and what to try."""


def in_one_band(one_hz: float, other_hz: float) -> bool:
    """Amateur bands are narrower than a tenth of their frequency, and further apart."""
    return abs(one_hz - other_hz) < max(one_hz, other_hz) / 10


@dataclass(frozen=True)
class RadioCapabilities:
    tunes: bool
    transmits: bool
    sets_power: bool
    reading_disturbs: bool = False
    """`read` may move the transmitter, so `glance` tells less."""
    tuned_after_share: float = 1.0
    """How far through a call to tune it the new frequency takes effect."""


@dataclass(frozen=True)
class RadioReading:
    """Dial frequencies as the radio reports them."""

    downlink_hz: float | None
    uplink_hz: float | None
    """Where a frame would go out now. None when that is not certain, as with split or a repeater offset on."""
    problem: str | None = None
    """What is not as `prepare` left it, and what an operator can do about it."""
    half_duplex: bool = False
    """As it is set, the radio is deaf while it sends."""
    whole: bool = True
    """Else the uplink is as it was last read."""
    swaps_vfos: bool = False
    """Tuning the uplink takes the receiver away for a moment."""
    advice: str | None = None
    """What `prepare` could not set, and will not if it tries again."""
    lends_dial: bool = False
    """While the uplink is tuned, a hand on the dial would move the transmitter."""


@dataclass(frozen=True)
class PassSettings:
    """What stays the same for a whole pass."""

    downlink_modulation: Modulation = "FM"
    uplink_modulation: Modulation = "FM"
    data_mode: bool | None = None
    """FM-D or PKT in place of FM, on a radio that has such modes. None keeps what the operator chose."""
    sets_mode: bool = True
    tone_hz: float | None = None
    """CTCSS on the uplink. With None, a tone is turned off for voice, or if the driver had set one."""
    by_ear: bool = False
    """The audio is the microphone's and the speaker's, so no data mode is used."""

    @classmethod
    def of(cls, given: "Modulation | PassSettings") -> "PassSettings":
        return given if isinstance(given, PassSettings) else cls(given, given)


class Radio(Protocol):
    @property
    def capabilities(self) -> RadioCapabilities: ...

    async def prepare(
        self, downlink_hz: int, uplink_hz: int | None, modulation: Modulation | PassSettings
    ) -> RadioReading:
        """Set everything that a pass depends on, and read it back. May change bands: let the TNC drain first."""

    async def tune_downlink(self, frequency_hz: int) -> None: ...

    async def tune_uplink(self, frequency_hz: int) -> None: ...

    async def read(self) -> RadioReading:
        """Where reading disturbs, let the TNC drain first."""

    async def glance(self, *, maybe_sending: bool = False) -> RadioReading:
        """As much as can be read without moving anything. `maybe_sending` is about a half-duplex radio."""

    async def dial(self) -> float | None:
        """The receiver's frequency, as quickly as can be. None while a half-duplex radio sends: do not tune it then."""

    async def is_keyed(self) -> bool:
        """False from a radio that cannot tell."""

    async def sends_elsewhere(self) -> bool:
        """Whether split, satellite mode or a repeater offset is not as `prepare` left it. Quick, and moves nothing."""

    async def set_power(self, share: float) -> None:
        """From 0 to 1 of full power."""

    async def signal_level(self) -> float | None:
        """The receiver's meter, in its own units; None if it has none."""

    async def release(self) -> None:
        """Leave the transmitter unkeyed."""

    def close(self) -> None: ...


class Rotor(Protocol):
    """Azimuth is a compass bearing within the rotor's range, so -170 and 190 are different places."""

    async def move(self, azimuth_deg: float, elevation_deg: float) -> None: ...

    async def position(self) -> tuple[float, float | None]:
        """Azimuth and elevation; no elevation from a controller that reports none."""

    async def stop(self) -> None: ...

    def close(self) -> None: ...


class Tnc(Protocol):
    """Times are the event loop's."""

    async def prepare(self, ports: tuple[int, ...] = (0,)) -> None:
        """Enter KISS and set the duplex and the key-up delay. Harmless to repeat, which heals a TNC that was reset."""

    def listen_first(self, listens: bool) -> None:
        """Wait for a clear channel, or else send in full duplex. Change it only while the TNC is empty."""

    @property
    def reports(self) -> bool:
        """It has told what it holds."""

    @property
    def problem(self) -> str | None:
        """Why it takes no frames, though its line is up."""

    async def receive(self) -> tuple[int, bytes]:
        """The next data frame and its KISS port. Waits as long as the line is up."""

    async def wait_for_room(self) -> None:
        """Return when another frame is needed to keep the air busy, so that little is ever queued in the TNC."""

    def departure_s(self, frame: bytes, bit_rate: int) -> float:
        """When this frame would have left the antenna, if sent now."""

    def latest_s(self, frame: bytes, bit_rate: int) -> float:
        """The same, if the channel stays busy for as long as the TNC may wait."""

    def send(self, frame: bytes, port: int, bit_rate: int) -> float:
        """Hand a frame over at once, with no wait in which things could change, and return its `departure_s`."""

    def loses_last(self) -> Awaitable[bool]:
        """Wait for its word on the frame just handed over. True if it went away first; False if it cannot tell."""

    @property
    def idle_at_s(self) -> float:
        """When everything handed over has left and the transmitter is unkeyed. Infinite until the TNC reports."""

    def close(self) -> None: ...

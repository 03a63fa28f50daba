"""One transmitter: what kind it is, how much an amateur wants it, and its entry in the config."""

import re
from dataclasses import dataclass
from typing import Literal

from drivers.devices import Modulation, in_one_band

Kind = Literal["repeater", "transponder", "digipeater", "telemetry", "beacon", "voice", "images", "data"]

_WANTED_FIRST: tuple[Kind, ...] = ("repeater", "transponder", "digipeater", "telemetry", "data", "beacon", "images")
_AMATEUR_BANDS_MHZ = (
    *((21, 21.45), (28, 29.7), (144, 148), (430, 440)),
    *((1260, 1270), (2400, 2450), (5830, 5850), (10450, 10500)),
)
_ANALOGUE = ("", "FM", "FMN", "AM", "USB", "LSB", "DSB", "DSTAR")
_TONE = re.compile(
    r"(?:CTCSS|PL|tone)\W{0,3}(?:tone\W{0,3})?(\d{2,3}(?:[.,]\d)?)(?!\d)"
    r"|(\d{2,3}(?:[.,]\d)?) ?(?:Hz)? (?:CTCSS|PL|tone)\b",
    re.IGNORECASE,
)
NO_TONE = re.compile(r"\b(no|without) (CTCSS|PL|tone)", re.IGNORECASE)


@dataclass(frozen=True)
class Transmitter:
    """In the catalogue's terms. A single frequency is a range with no width."""

    description: str
    downlink_hz: tuple[float, float]
    uplink_hz: tuple[float, float] | None = None
    mode: str = "FM"
    uplink_mode: str = ""
    baud: int | None = None
    inverts: bool = False
    drift: float = 0.0
    """How far the downlink has been seen from where it should be, as a share."""

    def _says(self, pattern: str) -> bool:
        return re.search(pattern, self.description, re.IGNORECASE) is not None

    @property
    def passband_hz(self) -> float:
        return self.downlink_hz[1] - self.downlink_hz[0] if self.uplink_hz else 0

    @property
    def kind(self) -> Kind:
        if self.passband_hz:
            return "transponder"
        if self.mode == "CW":
            return "beacon"
        if self.mode == "SSTV":
            return "images"
        if self.uplink_hz and self._says("APRS|digi"):
            return "digipeater"
        if self.mode not in _ANALOGUE or self.baud or self._says(r"TLM|telem|beacon"):
            return "data" if self._says("SSDV|imag|audio|payload") else "telemetry"
        # A crew that answers in the same band is no repeater.
        across = self.uplink_hz is not None and not in_one_band(self.uplink_hz[0], self.downlink_hz[0])
        return "repeater" if across and self.mode in ("FM", "FMN") else "voice"

    @property
    def is_amateur(self) -> bool:
        return any(low <= self.downlink_hz[0] / 1e6 <= high for low, high in _AMATEUR_BANDS_MHZ)

    @property
    def modulation(self) -> Modulation:
        if self.passband_hz:
            # The catalogue calls some linear transponders FM.
            return "CW" if self.mode == "CW" else "FM" if self._says(r"\bFM\b") else "USB"
        if self.mode in ("CW", "LSB"):
            return "CW" if self.mode == "CW" else "LSB"
        return "USB" if re.search("USB|DSB|PSK|FT8|WSJT", self.mode) else "FM"

    @property
    def inverting(self) -> bool:
        return bool(self.passband_hz) and (self.inverts or {self.mode, self.uplink_mode} == {"USB", "LSB"})

    @property
    def tone_hz(self) -> float | None:
        found = _TONE.search(self.description)
        if not found or NO_TONE.search(self.description) or not self.uplink_hz or self._uplink_modulation != "FM":
            return None
        tone_hz = float((found[1] or found[2]).replace(",", "."))
        return tone_hz if 60 <= tone_hz <= 260 else None

    @property
    def _uplink_modulation(self) -> Modulation:
        if self.passband_hz:
            return "LSB" if self.inverting and self.modulation == "USB" else self.modulation
        return Transmitter("", (0, 0), mode=self.uplink_mode).modulation if self.uplink_mode else self.modulation

    def preference(self, has_tnc: bool) -> tuple[object, ...]:
        """Sorts the one that an amateur would take first."""
        kind = self.kind
        rank = _WANTED_FIRST.index(kind) if kind in _WANTED_FIRST else len(_WANTED_FIRST)
        return (
            not self.is_amateur,
            self._says(r"\btest\b") and kind == "digipeater",
            -1 if kind == "digipeater" and has_tnc else rank,
            not 100e6 < self.downlink_hz[0] < 1300e6,
            self.modulation == "CW",
            not self._says("SSB|TLM|telem"),
            self.baud not in (1200, 9600),
        )

    def settings(self) -> dict[str, object]:
        """The keys of its `[[satellite]]`."""
        kind, downlink_hz = self.kind, sum(self.downlink_hz) / 2
        is_data = kind in ("digipeater", "telemetry", "data")
        uplink_hz = None
        if self.uplink_hz and self.inverting:
            uplink_hz = self.uplink_hz[1] - self.passband_hz / 2
        elif self.uplink_hz:
            uplink_hz = self.uplink_hz[0] + self.passband_hz / 2
        if kind in ("beacon", "telemetry", "data"):
            # A repeater or a transponder goes by its published frequencies, which everybody else uses.
            downlink_hz = round(downlink_hz * (1 + self.drift), -1)
        differs = uplink_hz and self._uplink_modulation != self.modulation
        settings = {
            "transmitter": self.description[:200] or None,
            "traffic": "data" if is_data else "morse" if self.modulation == "CW" else "voice",
            "downlink_mhz": round(downlink_hz / 1e6, 6),
            "uplink_mhz": uplink_hz and round(uplink_hz / 1e6, 6),
            "modulation": self.modulation,
            "uplink_modulation": self._uplink_modulation if differs else None,
            "tone_hz": self.tone_hz,
            "passband_khz": self.passband_hz / 1e3 or None,
            "inverting": self.inverting or None,
            "bit_rate": self.baud if is_data else None,
        }
        return {key: value for key, value in settings.items() if value is not None}

    def answers_to(self, text: str) -> bool:
        """Whether every word is in its description, its kind, its mode or its frequencies."""
        settings = self.settings()
        mhz = [*(each / 1e6 for each in (*self.downlink_hz, *(self.uplink_hz or ()))), settings["downlink_mhz"]]
        told = [self.description, self.kind, self.mode, str(settings["traffic"]), *(f"{each:.6f}" for each in mhz)]
        return all(word in " ".join(told).casefold() for word in text.casefold().split())

    def __str__(self) -> str:
        keys = self.settings()
        parts = [
            f"{keys['downlink_mhz']} MHz {self.modulation}",
            self.uplink_hz and f"up {keys['uplink_mhz']} MHz {self._uplink_modulation}",
            self.tone_hz and f"tone {self.tone_hz:.1f} Hz",
            self.passband_hz and f"{self.passband_hz / 1e3:g} kHz wide",
            self.inverting and "inverting",
            "bit_rate" in keys and f"{self.baud} bit/s",
        ]
        return f"{self.description or self.kind} ({', '.join(str(each) for each in parts if each)})"

"""From what a user asks for to the entry that is written."""

from collections.abc import Sequence
from dataclasses import dataclass

from gsd.catalogue.satellites import Satellite
from gsd.catalogue.transmitter import Transmitter
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.satellite_names import plain

# Doppler and a frame's own width, as a share of the uplink.
_SPREAD = 27e-6
_SAME_CHANNEL_MHZ = 0.01


def candidates(satellite: Satellite, wanted: str | None, has_tnc: bool) -> list[Transmitter]:
    """The likeliest first."""
    if satellite.status == "re-entered":
        raise InputError(f"{satellite} has re-entered.")
    if not (listed := satellite.by_preference(has_tnc)):
        raise InputError(f"{satellite} has no active transmitter in the catalogue. Write its [[satellite]] by hand.")
    if wanted is None:
        return [each for each in listed if each.is_amateur] or listed
    if fitting := [each for each in listed if each.answers_to(wanted)]:
        return sorted(fitting, key=lambda each: each.description.casefold() != wanted.casefold())
    lines = "".join(f"\n  {each}" for each in listed if each.is_amateur or not listed[0].is_amateur)
    raise InputError(f"No transmitter of {satellite} fits {wanted!r}. It has:{lines}")


@dataclass(frozen=True)
class Choice:
    satellite: Satellite
    transmitter: Transmitter
    asked: str
    """The name that the user gave."""
    was_named: bool
    """The user chose the transmitter too."""

    @property
    def decoder(self) -> str | None:
        """The catalogue's, unless this transmitter sends no frames."""
        return self.satellite.decoder if self.transmitter.settings()["traffic"] == "data" else None

    def is_entry_of_it(self, entry: SatelliteConfig) -> bool:
        if entry.norad_id is not None:
            return entry.norad_id in self.satellite.numbers
        return plain(entry.label) in map(plain, self.satellite.names)

    def held_in(self, entries: Sequence[SatelliteConfig]) -> SatelliteConfig | None:
        """The entry that it has already."""
        new = SatelliteConfig.model_validate(self.settings(()))
        for each in filter(self.is_entry_of_it, entries):
            near = abs(each.downlink_mhz - new.downlink_mhz) < _SAME_CHANNEL_MHZ and each.modulation == new.modulation
            same_use = each.transmitter == new.transmitter or (
                each.transmitter is None and each.is_by_ear == new.is_by_ear
            )
            if near and same_use:
                return each
        return None

    def settings(self, entries: Sequence[SatelliteConfig]) -> dict[str, object]:
        """With a name that none of these entries has."""
        keys, base = self.transmitter.settings(), self.satellite.name_like(self.asked)
        if self.transmitter.kind in ("telemetry", "data") and not self.was_named:
            # Such an uplink is for the satellite's own team.
            keys = {
                key: each for key, each in keys.items() if key not in ("uplink_mhz", "uplink_modulation", "tone_hz")
            }
        taken = {plain(each.label) for each in entries}
        names = [base, f"{base} {self.transmitter.kind}", *(f"{base} {count}" for count in range(2, len(taken) + 3))]
        name = next(each for each in names if plain(each) not in taken)
        return {"name": name, "norad_id": self.satellite.norad_id} | keys


def outside_bands(entry: SatelliteConfig, bands_mhz: Sequence[tuple[float, float]]) -> bool:
    """Whether bands are named, and its uplink is in none."""
    mhz, spread = entry.uplink_mhz, _SPREAD * entry.takes_frames
    return bool(
        mhz
        and bands_mhz
        and not any(low <= mhz * (1 - spread) and mhz * (1 + spread) <= high for low, high in bands_mhz)
    )

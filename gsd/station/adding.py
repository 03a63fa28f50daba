"""From a choice in the catalogue to an entry in the config, the same for `gsd add` and the page."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gsd.catalogue.choice import Choice, outside_bands
from gsd.clock import SystemClock
from gsd.config.editing import editing
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.orbit.library import ElementLibrary
from gsd.station.checks import entry_notes
from gsd.telemetry.decoder import installed_names
from gsd.text import printable

MUTED = "Its uplink is outside radio.transmit_bands_mhz, so it is written as a comment."


class Outcome(NamedTuple):
    entry: SatelliteConfig
    is_new: bool
    is_muted: bool = False

    @property
    def there_already(self) -> str:
        return f"{printable(self.entry.label)} is there already, on {self.entry.downlink_mhz} MHz."


def entry_settings(choice: Choice, entries: Sequence[SatelliteConfig]) -> dict[str, object]:
    """A decoder that is not installed is left out, since it would raise an alert in each pass."""
    usable = choice.decoder and choice.decoder.replace("_", "") in (installed_names() or ())
    return choice.settings(entries) | ({"decoder": choice.decoder} if usable else {})


def add_entries(path: Path, choices: Sequence[Choice]) -> list[Outcome]:
    """One outcome for each choice. All are written, or none."""
    outcomes = []
    with editing(path) as draft:
        entries = list(draft.config.satellite)
        if not entries and "objective" not in draft.config.schedule.model_fields_set:
            draft.choose_objective("fair")
        for choice in choices:
            if held := choice.held_in(entries):
                outcomes.append(Outcome(held, is_new=False))
                continue
            entry = SatelliteConfig.model_validate(settings := entry_settings(choice, entries))
            mute = entry.takes_frames and outside_bands(entry, draft.config.radio.transmit_bands_mhz)
            draft.add(settings, ("uplink_mhz", "uplink_modulation", "tone_hz") * mute)
            entries.append(entry)
            outcomes.append(Outcome(entry, is_new=True, is_muted=mute))
    return outcomes


def cautions(station: Config, added: Sequence[SatelliteConfig], state_dir: Path) -> Iterator[str]:
    """`station` is the config as it was before."""
    library = ElementLibrary(station.elements, state_dir, SystemClock())
    library.load()
    for entry in added:
        yield from entry_notes(station, entry)
        if library.catalog and not library.catalog.get(entry.norad_id or 0):
            yield f"The station has no elements for {entry.label}. Add a source that has them to elements.sources."
    if (
        station.satellite
        and "objective" not in station.schedule.model_fields_set
        and any(each.is_by_ear for each in added)
    ):
        yield 'Voice carries no bytes, so it loses every overlap with data. Set objective = "fair" under [schedule].'

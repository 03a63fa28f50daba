"""Search the catalogue and add to the config, for the page. All calls block, and none keeps the catalogue."""

import shlex
import time
from typing import Any

from pydantic import Field

from gsd.api.commands import Command
from gsd.catalogue.choice import Choice, candidates
from gsd.catalogue.own_table import OWN_TABLE
from gsd.catalogue.satellites import Satellite
from gsd.catalogue.sources import held_catalogue, open_catalogue
from gsd.config.load import load_config
from gsd.errors import InputError
from gsd.station.adding import MUTED, add_entries, cautions
from gsd.web.own_config import OwnConfig

_SHOWN = 12


class Add(Command):
    satellite: str = Field(min_length=1, max_length=64, coerce_numbers_to_str=True)
    transmitter: str | None = Field(None, max_length=500)
    """As a search gives it, or words from it. The likeliest if left out."""
    name: str | None = Field(None, max_length=64)
    """Which of the satellite's names the entry gets."""


def search(own: OwnConfig, text: str) -> dict[str, Any]:
    station, notes = load_config(own.path), list[str]()
    known = open_catalogue(own.catalogue_sources, own.state_dir, time.time(), notes.append)
    found = sorted(known.search(text), key=lambda each: not each.transmitters or each.status != "alive")
    if len(found) > _SHOWN:
        notes.append(f"{len(found) - _SHOWN} more have that in their name.")
    if known is not OWN_TABLE:
        notes.append("Transmitters are from SatNOGS DB (CC BY-SA).")

    def row(satellite: Satellite) -> dict[str, Any]:
        about = {"norad_id": satellite.norad_id, "name": satellite.name_like(text)}
        try:
            listed = candidates(satellite, None, station.tnc is not None)
        except InputError as error:
            return about | {"problem": str(error), "transmitters": []}
        held = [Choice(satellite, each, text, was_named=False).held_in(station.satellite) for each in listed]
        rows = [{"text": str(each), "added": entry is not None} for each, entry in zip(listed, held, strict=True)]
        return about | {"problem": None, "transmitters": rows}

    return {"satellites": list(map(row, found[:_SHOWN])), "notes": notes, "why_unwritable": own.why_unwritable()}


def add(own: OwnConfig, asked: Add) -> str:
    """Returns what was done. Where nothing was, it raises InputError."""
    station = load_config(own.path)
    satellite = held_catalogue(own.catalogue_sources, own.state_dir).find(asked.satellite)
    listed = candidates(satellite, None, has_tnc := station.tnc is not None)
    picked = next((each for each in listed if str(each) == asked.transmitter), None)
    chosen = picked or candidates(satellite, asked.transmitter, has_tnc)[0]
    was_named = picked != listed[0] if picked else asked.transmitter is not None
    if reason := own.why_unwritable():
        words = ["gsd", "add", str(satellite.norad_id), "-c", str(own.path)]
        words += ["--transmitter", chosen.description or chosen.kind] * was_named
        raise InputError(f"{reason} Nothing is added. As the file's owner, or with sudo, run `{shlex.join(words)}`.")
    [outcome] = add_entries(own.path, [Choice(satellite, chosen, asked.name or asked.satellite, was_named)])
    if not outcome.is_new:
        raise InputError(outcome.there_already)
    news = [f"Added {outcome.entry.label} ({satellite.norad_id}): {chosen}.", *[MUTED] * outcome.is_muted]
    return " ".join([*news, *cautions(station, [outcome.entry], own.state_dir)])

"""When a satellite that had candidates gets its catalogue number, its history and its files follow it."""

from pathlib import Path

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.files import write_durably
from gsd.identify.evidence import folder_of
from gsd.station.core.saved_state import StateStore
from gsd.store.mailbox import Mailbox
from gsd.store.renumber import renumber

_FILED_AS = "filed-as"


def filed_as(state_dir: Path, entry: SatelliteConfig) -> int | None:
    """The number that the store knows it by, if it has or once had candidates."""
    try:
        return int((folder_of(state_dir, entry.label) / _FILED_AS).read_text())
    except (OSError, ValueError):
        return None


def mark_filed(state_dir: Path, entry: SatelliteConfig) -> None:
    write_durably(folder_of(state_dir, entry.label) / _FILED_AS, f"{entry.number}\n".encode())


def refile(config: Config, mailbox: Mailbox, state_store: StateStore) -> None:
    """Blocks. For a daemon that has not begun to work."""
    saved, in_use = state_store.saved, {each.number for each in config.satellite}
    for entry in config.satellite:
        old, new = filed_as(mailbox.state_dir, entry), entry.number
        if new is None or old == new or not (old or entry.candidates):
            continue
        # What is filed under another entry's number may be that one's.
        if old and old not in in_use:
            renumber(mailbox.ledger, mailbox.state_dir, old, new)
            for marks in saved.skipped, saved.forced:
                marks[:] = [(new if number == old else number, time_s) for number, time_s in marks]
            saved.expected = [
                each.model_copy(update={"norad_id": new}) if each.norad_id == old else each for each in saved.expected
            ]
            if old in saved.corrections:
                # The radio is as far off as ever, but the lateness was against an orbit that had been moved.
                saved.corrections[new] = saved.corrections.pop(old).model_copy(update={"late_s": 0.0})
            state_store.save()
        mark_filed(mailbox.state_dir, entry)

"""A satellite may have several entries in the config, one for each transmitter. Which is meant, and which is worked."""

from collections.abc import Callable, Sequence

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.elements import Elements
from gsd.plan.contact import Wishes, name_of
from gsd.plan.rates import can_send
from gsd.satellite_names import plain, well_known_number

Entry = tuple[SatelliteConfig, Elements]


def entries_called(known: Sequence[Entry], wanted: str) -> list[Entry]:
    """The entries with this name, and then the others of their satellites, each by priority."""
    asked, number = plain(wanted), well_known_number(wanted)
    numbers = {
        elements.norad_id
        for satellite, elements in known
        if elements.norad_id == number
        or asked in map(plain, (satellite.label, str(elements.norad_id), elements.name, *elements.name.split("(")))
    }
    own = [each for each in known if each[1].norad_id in numbers]
    return sorted(own, key=lambda each: (plain(each[0].label) != asked, -each[0].priority))


def pick_entry(
    known: Sequence[Entry],
    wanted: str | None,
    kind: str = "satellite",
    suits: Callable[[SatelliteConfig], object] = lambda _: True,
    transmitter: str | None = None,
) -> Entry:
    """By name or number; with neither, of the only satellite that suits."""
    fitting = [each for each in known if suits(each[0])]
    names = ", ".join(name_of(*each) for each in fitting[:20]) or "none with elements"
    if wanted is None:
        if len({elements.norad_id for _, elements in fitting}) != 1:
            raise InputError(f"Name the {kind}. This station has: {names}.")
        wanted = str(fitting[0][1].norad_id)
    if not (called := [each for each in entries_called(known, wanted) if suits(each[0])]):
        # "ISS APRS", where that entry is named ISS.
        name, _, word = wanted.rpartition(" ")
        if name and word.isalpha():
            called = [each for each in entries_called(known, name) if suits(each[0]) and each[0].answers_to(word)]
    if not called:
        raise InputError(f"{wanted!r} is not a {kind} here. This station has: {names}.")
    if chosen := [each for each in called if transmitter is None or each[0].answers_to(transmitter)]:
        return next((each for each in chosen if each[0].label == transmitter), chosen[0])
    listed = ", ".join(f"{name_of(*each)} on {each[0].downlink_mhz:.10g} MHz" for each in called)
    raise InputError(f"No entry of {wanted} fits {transmitter!r}. There are: {listed}.")


def entry_to_work(config: Config, entries: Sequence[SatelliteConfig], norad_id: int, wishes: Wishes) -> SatelliteConfig:
    """Of one satellite's entries: one that has work, else the highest priority, else the first."""
    has_uploads = any(each.norad_id in (None, norad_id) for each in wishes.uploads)

    def has_work(entry: SatelliteConfig) -> bool:
        has_frames = (norad_id, entry.channel) in wishes.frames or (norad_id, None) in wishes.frames
        sends = can_send(config, entry) and (has_frames or (has_uploads and entry.takes_uploads))
        return sends or (entry.files is not None and norad_id in wishes.downloads)

    return max(entries, key=lambda entry: (has_work(entry), entry.priority))

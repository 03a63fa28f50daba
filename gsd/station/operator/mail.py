"""The commands that concern files. They need only the store, so they also work while the daemon is down."""

from collections.abc import Callable, Sequence

from gsd.api import commands
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.elements import Elements
from gsd.plan.rated_passes import takes_uploads
from gsd.plan.schedule import Schedule
from gsd.station.devices.interlock import standing_reasons
from gsd.station.operator.views import name_of
from gsd.store.mailbox import Mailbox
from gsd.times import format_time

MailCommand = commands.Send | commands.Get | commands.Cancel | commands.Retry
Known = Sequence[tuple[SatelliteConfig, Elements]]


def pick_satellite(
    known: Known,
    wanted: str | None,
    kind: str = "satellite",
    suits: Callable[[SatelliteConfig], object] = lambda _: True,
) -> tuple[SatelliteConfig, Elements]:
    """By name or number; with neither, the only one that suits."""
    fitting = [each for each in known if suits(each[0])]
    names = ", ".join(name_of(*each) for each in fitting[:20]) or "none with elements"
    if wanted is None:
        if len(fitting) == 1:
            return fitting[0]
        raise InputError(f"Name the {kind}. This station has: {names}.")
    for satellite, elements in fitting:
        if wanted.strip().casefold() in (satellite.label.casefold(), elements.name.casefold(), str(elements.norad_id)):
            return satellite, elements
    raise InputError(f"{wanted!r} is not a {kind} here. This station has: {names}.")


def obey_mail(
    command: MailCommand, config: Config, mailbox: Mailbox, known: Known, now_s: float
) -> tuple[str, int | None]:
    """Blocks. Returns what was done, and the number of the upload if one now waits."""
    if isinstance(command, commands.Send):
        if not any(map(takes_uploads, config.satellite)):
            raise InputError(
                'No satellite in the config takes uploads. Give one pacsat = { broadcast = "…", bbs = "…" }.'
            )
        chosen = command.satellite and pick_satellite(
            known, command.satellite, "satellite that takes uploads", takes_uploads
        )
        upload = mailbox.outbox.queue(
            command.name.replace("\\", "/").rpartition("/")[2] or "file",
            command.body,
            command.to,
            now_s,
            title=command.title,
            norad_id=chosen[1].norad_id if chosen else None,
            priority=command.priority,
            not_before_s=command.not_before.timestamp() if command.not_before else None,
            deadline_s=command.deadline.timestamp() if command.deadline else None,
            compress=command.compress,
        )
        return f"Queued {upload.name} for {upload.to} as upload {upload.id}.", upload.id
    if isinstance(command, commands.Cancel):
        return f"Cancelled {mailbox.outbox.cancel(command.id, now_s).name}.", None
    if isinstance(command, commands.Retry):
        return f"Queued {mailbox.outbox.retry(command.id, now_s).name} again.", command.id
    satellite, elements = pick_satellite(known, command.satellite, "PACSAT", lambda each: each.pacsat)
    if command.cancel:
        mailbox.downloads.cancel(elements.norad_id, command.file_id)
        return f"File {command.file_id} is no longer being fetched.", None
    if mailbox.downloads.want(elements.norad_id, command.file_id, now_s).is_complete:
        return f"File {command.file_id} is in the inbox.", None
    return f"File {command.file_id} will be fetched from {name_of(satellite, elements)}.", None


def forecast(config: Config, schedule: Schedule, upload_id: int, inhibited: bool) -> str:
    """In which pass an upload should go."""
    contact = schedule.contact_for(upload_id)
    if contact is None:
        text = f"No pass in the next {config.schedule.days:g} days can carry it."
        text = " ".join([text, *schedule.problems[:1]])
    else:
        text = (
            f"It should go in the pass of {name_of(contact.satellite, contact.elements)} at "
            f"{format_time(contact.start_s)}."
        )
    if upload_id in schedule.late:
        text += " It will not be through by its deadline."
    if reasons := standing_reasons(config) + ["the transmitter is inhibited"] * inhibited:
        text += f" But nothing is sent while {' and '.join(reasons)}."
    return text

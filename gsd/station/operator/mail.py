"""The commands that concern files. They need only the store, so they also work while the daemon is down."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from gsd.api import commands
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.elements import Elements
from gsd.plan.contact import name_of
from gsd.plan.entries import pick_entry
from gsd.plan.schedule import Schedule
from gsd.station.core.saved_state import StateStore
from gsd.station.devices.interlock import standing_reasons
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.file_protocol import Outgoing
from gsd.station.planning import Planning
from gsd.store.outbox import Terms, Upload
from gsd.times import format_time

MailCommand = commands.Send | commands.Get | commands.Cancel | commands.Retry
Known = Sequence[tuple[SatelliteConfig, Elements]]


def obey_mail(
    command: MailCommand, config: Config, files: FileExchange, known: Known, now_s: float
) -> tuple[str, int | None]:
    """Blocks. Returns what was done, and the number of the upload if one now waits."""
    if isinstance(command, commands.Send):
        upload = _queue(command, config, files, known, now_s)
        return f"Queued {upload.name} for {upload.to} as upload {upload.id}.", upload.id
    if isinstance(command, commands.Cancel):
        return f"Cancelled {files.mailbox.outbox.cancel(command.id, now_s).name}.", None
    if isinstance(command, commands.Retry):
        return f"Queued {files.mailbox.outbox.retry(command.id, now_s).name} again.", command.id
    satellite, elements = pick_entry(known, command.satellite, "satellite with files", lambda each: each.files)
    what = f"File {command.path or command.file_id}"
    if command.path and command.path.endswith("/"):
        what = f"The listing of {command.path}"
    if files.protocol_of(satellite).get(satellite, elements.norad_id, command, now_s):
        return f"{what} is in the inbox.", None
    if command.cancel:
        return f"{what} is no longer being fetched.", None
    return f"{what} will be fetched from {name_of(satellite, elements)}.", None


def _queue(command: commands.Send, config: Config, files: FileExchange, known: Known, now_s: float) -> Upload:
    if not any(each.takes_uploads for each in config.satellite):
        raise InputError("No satellite in the config takes uploads. Give one a `cfdp`, or a `pacsat` with its `bbs`.")
    name = command.name.replace("\\", "/").rpartition("/")[2] or "file"
    file = Outgoing(name, command.body, command.to, command.title, command.priority, command.compress, command.path)
    satellite, norad_id = None, None
    if command.satellite or (taker := files.sole_taker(file)):
        kind = "satellite that takes uploads"
        satellite, elements = pick_entry(
            known, command.satellite, kind, lambda each: each.takes_uploads and (command.satellite or each == taker)
        )
        norad_id = elements.norad_id
    not_before_s, deadline_s = (each.timestamp() if each else None for each in (command.not_before, command.deadline))
    return files.queue(file, Terms(norad_id, not_before_s, deadline_s), now_s, satellite)


@dataclass
class MailCommands:
    """In the daemon."""

    planning: Planning
    files: FileExchange
    state_store: StateStore

    async def _obey(self, command: MailCommand) -> tuple[str, int | None]:
        config, known, now_s = self.planning.config, self.planning.satellites, self.planning.time.steady_s()
        message, waiting = await asyncio.to_thread(obey_mail, command, config, self.files, known, now_s)
        if waiting is not None:
            message += " " + forecast(config, await self.planning.replanned(), waiting, self.state_store.inhibited)
        else:
            self.planning.replan()  # A wanted file is work for the entry that fetches it.
        return message, waiting

    send = get = cancel = retry = _obey


def forecast(config: Config, schedule: Schedule, upload_id: int, inhibited: bool) -> str:
    """In which pass an upload should go."""
    contact = schedule.contact_for(upload_id)
    if contact is None:
        text = f"No pass in the next {config.schedule.days:g} days can carry it."
        text = " ".join([text, *schedule.problems[:1]])
    else:
        text = f"It should go in the pass of {contact.name} at {format_time(contact.start_s)}."
    if upload_id in schedule.late:
        text += " It will not be through by its deadline."
    if reasons := standing_reasons(config) + ["the transmitter is inhibited"] * inhibited:
        text += f" But nothing is sent while {' and '.join(reasons)}."
    return text

"""A station's files and plan from its state directory, with the daemon up or down."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from gsd.api import commands
from gsd.cli.schedule import stored_wishes
from gsd.clock import SystemClock
from gsd.config.model import Config
from gsd.identify.candidates import station_catalog
from gsd.orbit.catalog import Catalog
from gsd.orbit.library import ElementLibrary
from gsd.plan.contact import name_of
from gsd.plan.entries import pick_entry
from gsd.plan.schedule import Schedule, plan_schedule
from gsd.station.core.saved_state import is_inhibited
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.operator import views
from gsd.station.operator.mail import Known, MailCommand, forecast, obey_mail
from gsd.station.planning import known_satellites
from gsd.store.database import Database
from gsd.store.mailbox import Mailbox

Row = dict[str, object]


class StoredStation:
    def __init__(self, config: Config | None, state_dir: Path) -> None:
        self.state_dir = state_dir
        # Without a config, what is stored can still be listed.
        self.config = config or Config.placeholder()
        self._library = ElementLibrary(self.config.elements, self.state_dir, SystemClock())

    @contextlib.contextmanager
    def files(self) -> Iterator[FileExchange]:
        with contextlib.closing(Database.open(self.state_dir)) as database:
            config, mailbox = self.config, Mailbox(database, self.state_dir, self.config.retention)
            yield FileExchange(config.station.callsign, config.satellite, config.transfers, mailbox)

    def _catalog(self) -> Catalog:
        self._library.load()
        return station_catalog(self.config, self._library.catalog, self.state_dir, time.time())

    def known(self) -> Known:
        return known_satellites(self.config, self._catalog())

    def schedule(self) -> Schedule:
        now_s = time.time()
        wishes = stored_wishes(self.config, self.state_dir, now_s)
        return plan_schedule(self.config, self._catalog(), now_s, now_s + self.config.schedule.days * 86400, wishes)

    def obey(self, command: MailCommand) -> commands.Reply:
        with self.files() as files:
            message, waiting = obey_mail(command, self.config, files, self.known(), time.time())
        if waiting is not None:
            when = forecast(self.config, self.schedule(), waiting, is_inhibited(self.state_dir))
            message += f" {when} Start the daemon before then."
        return commands.Reply(command=type(command).__name__.lower(), ok=True, message=message, id=waiting)

    def directory(self, sat: str | None, folder: str | None, limit: int) -> tuple[list[Row], list[str]]:
        """What is listed, and news of each satellite that will be asked for a fresh listing."""
        known, news = self.known(), []
        norad_id = pick_entry(known, sat)[1].norad_id if sat else None
        with self.files() as files:
            for satellite, elements in known:
                if satellite.files and satellite.uplink_mhz and norad_id in (None, elements.norad_id):
                    protocol = files.protocol_of(satellite)
                    if ask := protocol.listing_request(satellite, folder):
                        protocol.get(satellite, elements.norad_id, ask, time.time())
                        news.append(f"{name_of(satellite, elements)} will be asked for a fresh listing of {ask.path}")
            listed = files.directory(limit, norad_id)
        return [row.model_dump(mode="json") | {"state": state} for row, state in listed], news

    def outbox(self, limit: int) -> list[Row]:
        with self.files() as files:
            uploads = files.mailbox.outbox.rows(limit)
        schedule = self.schedule() if any(each.is_waiting for each in uploads) else None
        return [views.outbox_row(each, schedule).model_dump(mode="json") for each in uploads]

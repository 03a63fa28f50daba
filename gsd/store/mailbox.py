"""The outbox, the inbox and the downloads of one state directory. All calls block, and any process may make them."""

from pathlib import Path

from gsd.config.model import Config
from gsd.orbit.earth import DAY_S
from gsd.plan.contact import PendingUpload
from gsd.station.jobs.pacsat.downloads import Downloads
from gsd.store.captures import prune_captures
from gsd.store.database import Database
from gsd.store.inbox import Inbox
from gsd.store.ledger import Ledger
from gsd.store.outbox import Outbox, Upload


def pending(upload: Upload) -> PendingUpload:
    return PendingUpload(
        upload.id,
        upload.size_bytes - upload.sent_bytes,
        upload.priority,
        upload.begun_with or upload.norad_id,
        upload.not_before_s,
        upload.deadline_s,
    )


class Mailbox:
    def __init__(self, database: Database, state_dir: Path, config: Config) -> None:
        self._state_dir = state_dir
        self._retention = config.retention
        ledger = Ledger(database)
        self.revision = ledger.revision
        self.outbox = Outbox(ledger, state_dir, config)
        self.inbox = Inbox(ledger, state_dir, config.transfers.max_unpacked_bytes)
        self.downloads = Downloads(ledger, self.inbox, config)

    def pending_uploads(self) -> list[PendingUpload]:
        return list(map(pending, self.outbox.waiting()))

    def prune(self, now_s: float) -> None:
        """By `[retention]`. Files that wait, and the inbox, are never touched."""
        retention = self._retention
        prune_captures(self._state_dir, now_s - retention.captures_days * DAY_S, retention.captures_bytes)
        self.outbox.prune(now_s - retention.history_days * DAY_S, retention.sent_bytes)
        self.downloads.prune(now_s - retention.history_days * DAY_S)

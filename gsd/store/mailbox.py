"""The outbox and the inbox of one state directory. All calls block, and any process may make them."""

import contextlib
from pathlib import Path

from gsd.config.transfers import RetentionConfig
from gsd.orbit.earth import DAY_S
from gsd.plan.contact import PendingUpload
from gsd.store.captures import prune_captures
from gsd.store.database import Database, StoreError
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
        upload.protocol,
    )


class Mailbox:
    def __init__(self, database: Database, state_dir: Path, retention: RetentionConfig) -> None:
        self._retention = retention
        self.state_dir = state_dir
        self.ledger = Ledger(database)
        self.outbox = Outbox(self.ledger, state_dir)
        self.inbox = Inbox(self.ledger, state_dir)

    def pending_uploads(self) -> list[PendingUpload]:
        return list(map(pending, self.outbox.waiting()))

    def prune(self, now_s: float) -> float:
        """By `[retention]`. Files that wait, and the inbox, are never touched. Returns where history now begins."""
        retention = self._retention
        prune_captures(self.state_dir, now_s - retention.captures_days * DAY_S, retention.captures_bytes)
        if (self.state_dir / "telemetry.db").exists():
            from gsd.store.telemetry import TelemetryStore

            with contextlib.suppress(StoreError):  # Its writer tells of a damaged one, and begins anew.
                before_s = now_s - retention.telemetry_days * DAY_S
                TelemetryStore(self.state_dir).prune(before_s, retention.telemetry_bytes)
        self.outbox.prune(before_s := now_s - retention.history_days * DAY_S, retention.sent_bytes)
        return before_s

"""Transactions on the mailbox's tables, which count its changes and first rebuild a new database from the files."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator

from gsd.store.database import Database

Sql = sqlite3.Connection


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.rebuilders: list[Callable[[Sql], None]] = []

    @contextlib.contextmanager
    def changing(self, *, durable: bool = True) -> Iterator[Sql]:
        with self._database.transaction(durable=durable) as sql:
            if not _revision(sql):
                for rebuild in self.rebuilders:
                    rebuild(sql)
                sql.execute("INSERT INTO mailbox VALUES (1)")
            before = sql.total_changes
            yield sql
            if sql.total_changes != before:
                sql.execute("UPDATE mailbox SET revision = revision + 1")

    @contextlib.contextmanager
    def reading(self) -> Iterator[Sql]:
        with self._database.reading() as sql:
            if _revision(sql):
                yield sql
                return
        with self.changing() as sql:
            yield sql

    def revision(self) -> int:
        """Changes whenever any process changes the mailbox."""
        with self.reading() as sql:
            return _revision(sql)


def _revision(sql: Sql) -> int:
    row = sql.execute("SELECT revision FROM mailbox").fetchone()
    return int(row[0]) if row else 0

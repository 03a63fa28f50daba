"""The station's SQLite database: shared by threads and processes, and replaced, never repaired, when damaged."""

import contextlib
import fcntl
import itertools
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path

from gsd.errors import GsdError
from gsd.store import schema

_BUSY_TIMEOUT_S = 10
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class StoreError(GsdError):
    """The state directory cannot be read or written just now. Nothing of the failed change was kept."""


class NewerStoreError(GsdError):
    """The store was written by a later gsd, and has not been touched."""


class _DamagedError(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def store_error(place: Path, error: Exception) -> StoreError:
    cause = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return StoreError(f"{place}: {cause}. Check the free space and the permissions there.")


class Database:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir.absolute() / "gsd.db"
        self.recovered: str | None = None
        """Where a damaged database was set aside, at the start or since."""
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._inode = 0
        self._durable: bool | None = None

    @classmethod
    def open(cls, state_dir: Path) -> "Database":
        """Opens or creates it. A full disk is no error here: every transaction tries again, and says so."""
        database = cls(state_dir)
        try:
            state_dir.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise store_error(state_dir, error) from None
        with contextlib.suppress(OSError, sqlite3.Error):
            database._connect()
        return database

    def transaction(self, *, durable: bool = True) -> contextlib.AbstractContextManager[sqlite3.Connection]:
        """All or nothing, and on the disk when the block ends. Unless `durable`, a power cut may undo it."""
        return self._transaction("BEGIN IMMEDIATE", durable)

    def reading(self) -> contextlib.AbstractContextManager[sqlite3.Connection]:
        """A steady view that does not wait for a writer in another process."""
        return self._transaction("BEGIN", None)

    def close(self) -> None:
        with self._lock:
            if self._connection is not None:
                self._connection.close()
            self._connection = self._durable = None

    @contextlib.contextmanager
    def _transaction(self, begin: str, durable: bool | None) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                sql = self._connect()
                if durable not in (None, self._durable):
                    sql.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                    self._durable = durable
                sql.execute(begin)
                with sql:
                    yield sql
            except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
                raise
            except (sqlite3.DatabaseError, OSError) as error:
                if not _is_damage(error):
                    raise store_error(self.path.parent, error) from error
                with contextlib.suppress(OSError), self._opening():
                    self._set_aside()
                raise StoreError(f"{self.path} was damaged, and is set aside as {self.recovered}. Try again.") from None

    def _connect(self) -> sqlite3.Connection:
        if self._connection is not None and self._is_in_place():
            return self._connection
        self.close()
        with self._opening():
            self._refuse_newer()
            try:
                return self._open_checked()
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                self._set_aside()
                return self._open_checked()

    def _is_in_place(self) -> bool:
        """False once another process has set our file aside."""
        try:
            return self.path.stat().st_ino == self._inode
        except FileNotFoundError:
            return False

    @contextlib.contextmanager
    def _opening(self) -> Iterator[None]:
        """One process at a time creates, checks or replaces the database."""
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            yield
        finally:
            os.close(folder)

    def _refuse_newer(self) -> None:
        # An ordinary connection would fold the log into the file on closing, or leave files of its own.
        mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "mode=ro&immutable=1"
        try:
            with contextlib.closing(sqlite3.connect(f"{self.path.as_uri()}?{mode}", uri=True)) as sql:
                self._check_version(sql)
        except sqlite3.Error:
            return

    def _check_version(self, sql: sqlite3.Connection) -> int:
        version: int = sql.execute("PRAGMA user_version").fetchone()[0]
        if version > schema.VERSION:
            raise NewerStoreError(
                f"{self.path} is from a newer gsd (store version {version}; this one reads {schema.VERSION}). "
                "Upgrade gsd, or use another --state-dir."
            )
        return version

    def _open_checked(self) -> sqlite3.Connection:
        if not self.path.exists():
            # SQLite's own mode would shut the service's group out. Its side files take this file's.
            self.path.touch(0o666)
        sql = sqlite3.connect(self.path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
        self._connection, self._inode = sql, self.path.stat().st_ino
        try:
            if (version := self._check_version(sql)) == 0:
                _create(sql)
            elif version < schema.VERSION:
                _migrate(sql, version)
            tables = {row[0] for row in sql.execute("SELECT name FROM sqlite_master")}
            if not tables >= schema.TABLES.keys() or sql.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise _DamagedError
            sql.execute("PRAGMA journal_size_limit = 4000000")
        except UnicodeDecodeError:
            # SQLite quotes the damaged schema in its message.
            raise _DamagedError from None
        except (sqlite3.Error, NewerStoreError) as error:
            # "Unsupported file format", and a table in the way of a new one, are plain errors.
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
                raise _DamagedError from None
            if not _is_damage(error):
                self.close()
            raise
        return sql

    def _set_aside(self) -> None:
        if self._is_in_place():
            names = (self.path.with_name(f"gsd.damaged-{number}.db") for number in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            for suffix in ("-wal", "-shm", ""):
                with contextlib.suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(f"{aside}{suffix}")
            self.recovered = str(aside)
        # Only now: SQLite writes nothing to a file that has been moved.
        self.close()


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", None)
    return "Could not decode" in str(error) if code is None else code & 0xFF in _DAMAGE


def _migrate(sql: sqlite3.Connection, version: int) -> None:
    sql.execute("BEGIN IMMEDIATE")
    with sql:
        for later in range(version + 1, schema.VERSION + 1):
            for statement in schema.MIGRATIONS[later]:
                sql.execute(statement)
        sql.execute(f"PRAGMA user_version = {schema.VERSION}")


def _create(sql: sqlite3.Connection) -> None:
    sql.execute("PRAGMA auto_vacuum = INCREMENTAL")
    sql.execute("PRAGMA journal_mode = WAL")
    sql.execute("BEGIN IMMEDIATE")
    with sql:
        for name, columns in schema.TABLES.items():
            sql.execute(f"CREATE TABLE {name} {columns}")
        for name, columns in schema.INDEXES.items():
            sql.execute(f"CREATE INDEX {name} ON {columns}")
        sql.execute(f"PRAGMA user_version = {schema.VERSION}")

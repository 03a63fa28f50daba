"""Move all that is stored of a satellite to another catalogue number. If it is cut short, doing it again ends it."""

import contextlib
import json
from pathlib import Path

from gsd.files import write_durably
from gsd.store.captures import satellite_of
from gsd.store.database import StoreError
from gsd.store.ledger import Ledger

# Columns of JSON, and the keys in them that hold a catalogue number.
_RECORDS = {"contact": "record", "outbox": "record", "queue": "payload"}
_KEYS = ("norad_id", "begun_with")


def renumber(ledger: Ledger, state_dir: Path, old: int, new: int) -> None:
    from gsd.store.telemetry import TelemetryStore

    with contextlib.suppress(StoreError):  # A damaged one must not hold up the files.
        TelemetryStore(state_dir).renumber(old, new)
    with ledger.changing() as sql:
        # The files first, since the database can be rebuilt from them.
        for path in (*state_dir.glob("outbox/*.json"), *state_dir.glob("records/*/*.json")):
            with contextlib.suppress(ValueError, AttributeError):
                record = json.loads(path.read_bytes())
                if changes := {key: new for key in _KEYS if record.get(key) == old}:
                    write_durably(path, json.dumps(record | changes).encode())
        for path in state_dir.glob("captures/*.kss"):
            if satellite_of(path) == old and not (to := path.with_stem(f"{path.stem.split('-')[0]}-{new}")).exists():
                path.rename(to)
        for (table,) in sql.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            if sql.execute("SELECT 1 FROM pragma_table_info(?) WHERE name = 'norad_id'", (table,)).fetchone():
                sql.execute(f'UPDATE OR REPLACE "{table}" SET norad_id = ? WHERE norad_id = ?', (new, old))
        for table, column in _RECORDS.items():
            holds = f"CASE WHEN json_valid({column}) THEN json_extract({column}, ?1) = ?2 END"
            for key in _KEYS:
                change = f"UPDATE {table} SET {column} = json_set({column}, ?1, ?3) WHERE {holds}"
                sql.execute(change, (f"$.{key}", old, new))
        # Frames for SiDS have waited for the real number.
        sql.execute(
            "UPDATE queue SET kind = 'sids', payload = json_set(payload, '$.noradID', ?) WHERE kind = ?",
            (str(new), f"sids-{old}"),
        )

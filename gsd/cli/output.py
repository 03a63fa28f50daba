"""Rows on standard output, as a table for people or as JSON or CSV for programs."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from gsd.cli.options import Format
from gsd.text import csv_text, printable

# Column widths come from this many rows, so that a long table needs no more memory than a short one.
_MEASURED_ROWS = 20_000


def print_rows(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], format: Format, *, empty: str = "") -> None:
    """Print these columns of each row. A table with no rows prints `empty`. None, NaN and infinity are blank."""
    print_values(([row.get(column) for column in columns] for row in rows), columns, format, empty=empty)


def print_values(rows: Iterable[Sequence[Any]], columns: Sequence[str], format: Format, *, empty: str = "") -> None:
    """Like `print_rows`, for rows that are already in the order of the columns."""
    if format is Format.json:
        _print_json(rows, columns)
    elif format is Format.csv:
        sys.stdout.writelines((",".join(map(_csv_cell, row)) or '""') + "\n" for row in chain([columns], rows))
    else:
        _print_table(rows, columns, empty)


def warn(message: str) -> None:
    """One line on standard error, for something that does not stop the command."""
    print(f"gsd: warning: {printable(message)}", file=sys.stderr)


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _print_json(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> None:
    encode = json.JSONEncoder(default=str).encode
    separator = "[\n"
    for row in rows:
        record = {column: None if _is_blank(value) else value for column, value in zip(columns, row, strict=True)}
        sys.stdout.write(separator + encode(record))
        separator = ",\n"
    print("[]" if separator == "[\n" else "\n]")


def _csv_cell(value: object) -> str:
    if isinstance(value, float):
        return str(value) if math.isfinite(value) else ""
    if isinstance(value, int):
        return "true" if value is True else "false" if value is False else str(value)
    return csv_text(value if isinstance(value, str) else _table_cell(value))


def _table_cell(value: object) -> str:
    if _is_blank(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(_table_cell, value))
    return printable(str(value))


def _print_table(rows: Iterable[Sequence[Any]], columns: Sequence[str], empty: str) -> None:
    rest = iter(rows)
    first = list(islice(rest, _MEASURED_ROWS))
    if not first:
        if empty:
            print(empty)
        return
    layout = [_Column(name, values) for name, values in zip(columns, zip(*first, strict=True), strict=True)]
    header = "  ".join(column.align(column.name) for column in layout).rstrip()
    print(f"\x1b[1m{header}\x1b[0m" if sys.stdout.isatty() else header)
    for row in chain(first, rest):
        print("  ".join(column.align(column.text(value)) for column, value in zip(layout, row, strict=True)).rstrip())


class _Column:
    """Numbers go to the right, all with the same decimals; text goes to the left."""

    def __init__(self, name: str, values: Sequence[object]) -> None:
        self.name = name
        self._numeric = any(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
        floats = [_table_cell(value) for value in values if isinstance(value, float)]
        self._scientific = any("e" in text for text in floats)
        self._decimals = min(6, max((len(text.partition(".")[2]) for text in floats), default=0))
        self._width = max(len(name), *(len(self.text(value)) for value in values))

    def text(self, value: object) -> str:
        if isinstance(value, float) and math.isfinite(value):
            return f"{value:.4g}" if self._scientific else f"{value:.{self._decimals}f}"
        return _table_cell(value)

    def align(self, text: str) -> str:
        return text.rjust(self._width) if self._numeric else text.ljust(self._width)

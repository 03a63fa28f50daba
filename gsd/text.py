"""Text as people save it, and text from strangers."""

import codecs
import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

from gsd.code_pages import guess_code_page
from gsd.errors import InputError

_TABLE_LIMIT_BYTES = 1 << 20
# UTF-32 comes first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet's error, such as #DIV/0!, is no comment. The fence comes with text copied from a chat or a manual.
_COMMENT = re.compile(r"#(?!DIV/|N/A|(?:VALUE|REF|NUM)!|NAME\?)|^```")
_LOST_NUMBER = re.compile(r"(?i)\W*(#|(nan|n/?a|inf|infinity|null)\b)")
_ODD_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# An apostrophe tells a spreadsheet that a cell is text. One that splits at `;` heeds no quotes in the middle of a line.
_FORMULA_START = re.compile(r'(?:^|(?<=;))(?=[\s"]*[-=+@])')
_ARCHIVES = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet's own format. Unpack it, or save it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xd0\xcf\x11\xe0": "in an office program's own format. Save it as plain text or CSV",
    b"{\\rtf": "rich text (RTF). Save it as plain text",
    b"%PDF": "a PDF document. Save its text in a plain file",
}


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text, as `decode_text` gives it. A larger file, or one that is not text, is an `InputError`."""
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = None if path.stat().st_size > limit_bytes else file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's name and permissions.") from None
    if data is None or len(data) > limit_bytes:
        limit = f"{limit_bytes >> 20} MiB" if limit_bytes >> 20 else f"{limit_bytes} bytes"
        raise InputError(f"{path}: the file is larger than the limit of {limit}. Is it the right file?")
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(f"{path}: the file is {kind}.")
    return decode_text(data)


def decode_text(data: bytes) -> str:
    """UTF-8, -16 or -32, or else a Windows code page; with `\\n` line ends, plain spaces and no invisible marks."""
    text = _decode(data).rstrip("\x1a\x00")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for space in _ODD_SPACES:
            text = text.replace(space, " ")
        for mark in _INVISIBLE:
            text = text.replace(mark, "")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        if code_page := guess_code_page(data):
            return data.decode(code_page, "replace")
        # Byte by byte, so that one stray byte does not spoil the rest of a UTF-8 file.
        text = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def csv_text(text: str) -> str:
    """One cell, quoted if need be."""
    cell = printable(text)
    if ";" in cell or cell.lstrip().startswith(("=", "+", "-", "@", '"')):
        cell = _FORMULA_START.sub("'", cell)
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell or ";" in cell else cell


def printable(text: str) -> str:
    """The text with everything that could steer a terminal replaced."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "\ufffd" for c in text)


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None. Thousands separators are not guessed at."""
    try:
        number = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in text else None


def read_number_rows(path: Path, columns: int, names: Sequence[str] = ()) -> list[tuple[float, ...]]:
    """The rows of a table of numbers, however a spreadsheet or an editor saved it."""
    return list(read_numbered_rows(path, columns, names).values())


def read_numbered_rows(path: Path, columns: int, names: Sequence[str] = ()) -> dict[int, tuple[float, ...]]:
    """The same rows, by line number. Titles above them, notes beside them and `#` comments are skipped.

    `names` has a pattern for each column. Under a header that they match, the columns may stand in any order."""
    rows: dict[int, tuple[float, ...]] = {}
    order, width = list(range(columns)), columns
    header: tuple[list[int], int] | None = None
    for number, whole in enumerate(read_text(path, _TABLE_LIMIT_BYTES).split("\n"), 1):
        cells = _cells(line := _COMMENT.split(whole)[0].strip())
        values = [parse_number(cell.rstrip("°º ")) for cell in cells]
        if not rows:
            if header and all(at < len(values) and values[at] is not None for at in header[0]):
                order, width = header
            elif not cells or (_is_heading(line, values[:columns]) and not (header and set(values) - {None})):
                header = _header(line or whole.strip("# "), names) or header
                continue
            elif header and max(header[0]) < len(values):
                order, width = header
        if not cells:
            continue
        found = tuple(value for at in order if at < len(values) and (value := values[at]) is not None)
        if len(found) < columns or any(value is not None for value in values[width : width + 1]):
            raise InputError(
                f"{path}, line {number}: {line[:60]!r} is not {columns} numbers. Separate them with commas, "
                "or with semicolons if they have decimal commas. With more columns, name each in a header."
            )
        rows[number] = found
    if not rows:
        raise InputError(f"{path}: there are no rows of {columns} numbers in it. Write one row on each line.")
    return rows


def _header(line: str, names: Sequence[str]) -> tuple[list[int], int] | None:
    """Where each named column is, and how many columns there are."""
    bare = re.sub(r"\(.*?\)|\[.*?\]|°|(?<=\w)[_ ](in )?deg(rees)?\b", "", line[:1000].lower())
    cells = [cell.strip(" _./") for cell in _cells(bare.strip())]
    places = [[at for at, cell in enumerate(cells) if re.fullmatch(name, cell)] for name in names]
    if len(cells) == len(names) and places.count([]) == 1:
        places[places.index([])] = [at for at in range(len(cells)) if [at] not in places]
    return ([each[0] for each in places], len(cells)) if names and all(len(each) == 1 for each in places) else None


def _cells(line: str) -> list[str]:
    line = line.translate(_FULL_WIDTH)
    # In "12,5 3,5" the commas are decimal; in "12, 3" and "12,3" they separate.
    spaced = re.fullmatch(r"[-+\d.,°]*[\d°]( +[-+.\d][-+\d.,°]*)+", line[:200])
    delimiter = next((mark for mark in ";\t|" if mark in line), "," if "," in line and not spaced else " ")
    cells = [cell.strip() for cell in next(csv.reader([line[:1000]], delimiter=delimiter, skipinitialspace=True), [])]
    while cells and not cells[0]:
        del cells[0]
    return cells


def _is_heading(line: str, values: list[float | None]) -> bool:
    """A first row with a slip in it, such as `1O,5`, must not pass for a heading."""
    if (values[:1] != [None] or _LOST_NUMBER.match(line)) and re.search(r"[,;\t|]", line):
        return False
    return None in values and (not re.search(r"\d", line) or bool(re.search(r"[^\W\d_]{3}", line)))

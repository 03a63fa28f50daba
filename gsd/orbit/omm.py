"""Elements as records of keys and values: OMM in JSON, CSV, XML and KVN, and two-line sets wrapped in JSON."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from gsd.errors import InputError
from gsd.orbit.elements import Elements, Rejected, catalogue_number
from gsd.orbit.tle import Lines, read_sets
from gsd.orbit.verbose import verbose_records

_AGAIN = "Correct it, or download the file again."


class _Record(NamedTuple):
    line: int
    fields: dict[str, Any]
    fault: str | None = None


def read_omm(text: str, source: str) -> list[Elements | Rejected] | None:
    """The records of the text, or None if it is in none of these forms."""
    head = text[:20_000]
    if start := re.search(r'^[ \t]*(\[\s*[{\]]|\{\s*["}])', head, re.MULTILINE):
        records = _json_records(text, start.start(1), source)
    elif start := re.search(r"^[ \t]*(<\?xml|<!DOCTYPE (?!html)|<(\w+:)?(ndm|omm)\b)", head, re.MULTILINE | re.I):
        records = _xml_records(text, start.start(1), source)
    elif re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head, re.MULTILINE):
        records = _kvn_records(text)
    elif re.search(r"^[> \t]*Epoch time *:", head, re.MULTILINE | re.I):
        records = (_Record(*each) for each in verbose_records(text))
    elif start := re.search(r"^(?=.*\bTLE(.?LINE)?.?1\b)(?=.*\bTLE(.?LINE)?.?2\b).*[,;\t|]", head, re.MULTILINE | re.I):
        records = _csv_records(text, start.start(), source)
    elif start := re.search(r"^(?=.*EPOCH)(?=.*(MEAN.MOTION|ECCENTRICITY)).*[,;\t|]", head, re.MULTILINE | re.I):
        if re.search(r"^[ \t]*1 [ \dA-Z]{4}\d[A-Z] ", head, re.MULTILINE):
            return None  # The line is prose above two-line sets.
        records = _csv_records(text, start.start(), source)
    else:
        return None
    return _read_records(records, source)


def _read_records(records: Iterable[_Record], source: str) -> list[Elements | Rejected]:
    results: list[Elements | Rejected] = []
    wrapped: list[Lines] = []
    for count, (line, fields, fault) in enumerate(records, 1):
        lines = _wrapped_lines(fields, line)
        if fault is None and (lines is None or "MEAN_MOTION" in fields):
            try:
                elements = Elements.from_omm(fields, source)
                # A spreadsheet leaves the two lines as they were.
                if not (elements.caveat and lines and lines.first):
                    results.append(elements)
                    continue
            except InputError as error:
                fault = str(error)
        if lines and (lines.first or fault is None):
            wrapped.append(lines)
            continue
        name = str(fields.get("OBJECT_NAME") or "").strip()
        norad_id = catalogue_number(str(fields.get("NORAD_CAT_ID")))
        message = f"{source}, line {line}, record {count}: {name[:40] or norad_id or 'a set'}: {fault}. {_AGAIN}"
        results.append(Rejected(norad_id, name, message))
    return results + read_sets(wrapped, source)


def _wrapped_lines(fields: dict[str, Any], line: int) -> Lines | None:
    prefix = next((each for each in ("TLE", "TLE_", "TLE_LINE", "TLE_LINE_") if each + "1" in fields), None)
    if prefix is None:
        return None
    keys = prefix + "1", prefix + "2", prefix + "0", "OBJECT_NAME", "NAME", "NORAD_CAT_ID"
    first, second, *names, number = (str(fields.get(key) or "").strip() for key in keys)
    name, *others = [each.removeprefix("0 ") for each in names if each] or [""]
    others += filter(None, [str(catalogue_number(number.removesuffix(".0")) or "")])
    return Lines(first, second, line, line, name, aliases=tuple(others))


def _key(text: str) -> str:
    return text.strip().upper().replace(" ", "_")


def _json_records(text: str, at: int, source: str) -> Iterator[_Record]:
    """One record at a time, to know each one's line and to keep no other thread waiting."""
    decoder = json.JSONDecoder(strict=False)
    between = re.compile(r"[\s,\[\]]*")
    line, counted, depth = 1, 0, 0
    while gap := between.match(text, at):
        depth += gap[0].count("[") - gap[0].count("]")
        at = gap.end()
        line, counted = line + text.count("\n", counted, at), at
        if at == len(text):
            break
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"{source}, {place}: the JSON is broken or cut short ({error.msg}). {_AGAIN}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{source}, line {line}: this JSON does not hold orbital elements.") from None
        # A paged answer has its records under one key.
        paged = value.get("results") if isinstance(value, dict) else None
        for record in paged if isinstance(paged, list) else [value]:
            if isinstance(record, dict):
                yield _Record(line, {_key(key): item for key, item in record.items()})
            else:
                yield _Record(line, {}, "it is not a JSON object")
    if depth > 0:
        raise InputError(f"{source}, line {line}: the JSON is cut short. {_AGAIN}")


def _xml_records(text: str, start: int, source: str) -> Iterator[_Record]:
    from xml.parsers import expat

    parser = expat.ParserCreate()
    lines_before = text.count("\n", 0, start)
    fields: dict[str, Any] = {}
    pieces: list[str] = []
    done: list[_Record] = []
    began_at = 1

    def refuse(*_: object) -> None:
        raise InputError(f"{source}: XML with a DOCTYPE or entities is refused. An OMM has neither.")

    def opened(tag: str, _: object) -> None:
        nonlocal began_at
        pieces.clear()
        if tag.rpartition(":")[2] == "segment":
            fields.clear()
            began_at = parser.CurrentLineNumber + lines_before

    def closed(tag: str) -> None:
        if (key := tag.rpartition(":")[2]) == "segment":
            done.append(_Record(began_at, dict(fields)))
        else:
            fields[key] = "".join(pieces)
        pieces.clear()

    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = opened, closed, pieces.append
    try:
        for at in range(start, len(text), 1 << 18):
            parser.Parse(text[at : at + (1 << 18)], at + (1 << 18) >= len(text))
            yield from done
            done.clear()
    except expat.ExpatError as error:
        reason = f"the XML is broken or cut short ({expat.ErrorString(error.code)})"
        raise InputError(f"{source}, line {error.lineno + lines_before}: {reason}. {_AGAIN}") from None


def _kvn_records(text: str) -> Iterator[_Record]:
    record = _Record(1, {})
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if not equals or key.startswith(("COMMENT", "#")):
            continue
        if record.fields and (key == "CCSDS_OMM_VERS" or key in record.fields):
            yield record
            record = _Record(number, {})
        elif not record.fields:
            record = _Record(number, {})
        record.fields[key] = value if key == "OBJECT_NAME" else value.partition("[")[0]
    # A drag term that lost its exponent would still be a number.
    cut = text.rpartition("\n")[2].lstrip().startswith("BSTAR")
    yield record._replace(fault="the file ends inside the BSTAR line" if cut else None)


def _csv_records(text: str, start: int, source: str) -> Iterator[_Record]:
    lines = text[start:].split("\n")
    header_at = text.count("\n", 0, start) + 1
    delimiter = max(",;\t|", key=lines[0].count)

    def cells(line: str) -> list[str]:
        # Line by line, so that a stray quotation mark spoils only its own row.
        return next(csv.reader([line[:20_000].replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])

    keys = [_key(cell) for cell in cells(lines[0])]
    if "NORAD_CAT_ID" not in keys and not any(key.startswith("TLE") for key in keys):
        raise InputError(f"{source}, line {header_at}: the header has no NORAD_CAT_ID column. {_AGAIN}")
    width = max(index for index, key in enumerate(keys) if key) + 1
    for number, line in enumerate(lines[1:], header_at + 1):
        row = cells(line)
        if not "".join(row).strip() or line == lines[0] or line.lstrip().startswith("#"):
            continue
        fault = None
        if len(row) < width or "".join(row[width:]).strip():
            fault = f"the row has {len(row)} cells and the header has {width}"
        yield _Record(number, dict(zip(keys, row, strict=False)), fault)

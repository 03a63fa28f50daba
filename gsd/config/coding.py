"""`code_rate`: a number, or the name of a usual code."""

from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

UNCODED_EBN0_DB = 16.5


class _Code(NamedTuple):
    rate: float
    gain_db: float
    """At one wrong bit in 100,000, with soft decisions (CCSDS 130.1-G)."""


_CODES = {
    "none": _Code(1.0, 0.0),
    "reed-solomon": _Code(223 / 255, 3.4),
    "convolutional": _Code(1 / 2, 5.2),
    "both": _Code(223 / 510, 7.2),
}


def _code(value: object) -> _Code | None:
    return _CODES.get(value.strip().lower().replace("_", "-").replace(" ", "-")) if isinstance(value, str) else None


def _rate(value: object) -> object:
    if not isinstance(value, str):
        return value
    if code := _code(value):
        return code.rate
    data, _, sent = value.partition("/")
    if data.strip().isdecimal() and sent.strip().isdecimal() and int(sent):
        return int(data) / int(sent)
    raise ValueError(f'give a number up to 1, a fraction such as "3/4", or one of: {", ".join(_CODES)}')


def with_coding_gain(table: Any) -> Any:
    """A named code lowers the Eb/N0 that is needed, unless the table gives that."""
    if isinstance(table, dict) and (code := _code(table.get("code_rate"))):
        return {"required_ebn0_db": round(UNCODED_EBN0_DB - code.gain_db, 1)} | table
    return table


CodeRate = Annotated[float, BeforeValidator(_rate), Field(ge=0.01, le=1)]

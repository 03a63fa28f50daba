"""Instants are Unix seconds inside gsd, and ISO 8601 with `Z` outside."""

from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from gsd.errors import InputError
from gsd.typed.moments import read_moment

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=time_s)


def format_time(time_s: float, *, milliseconds: bool = False) -> str:
    """`2026-06-18T01:02:03Z`, rounded to the second or the millisecond."""
    moment = to_datetime(round(time_s, 3 if milliseconds else 0))
    return moment.isoformat(timespec="milliseconds" if milliseconds else "seconds").replace("+00:00", "Z")


def iso_times(time_s: "NDArray[np.float64]") -> list[str]:
    """Like `format_time` with milliseconds, for many."""
    import numpy as np

    texts: list[str] = np.datetime_as_string((time_s * 1000).round().astype("datetime64[ms]"), timezone="UTC").tolist()
    return texts


def parse_time(text: str, what: str = "time") -> float:
    """Unix seconds of a date or time, in ISO 8601 or as people write it. With no zone it is UTC."""
    try:
        return read_moment(text).time_s
    except InputError as error:
        raise InputError(f"{what}: {error}") from None

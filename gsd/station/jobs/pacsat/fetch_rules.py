"""Which of a satellite's files the station fetches."""

from fnmatch import fnmatchcase

from gsd.config.transfers import FetchRule, TransfersConfig
from gsd.packet.pacsat.header import FileHeader

TO_ME_PRIORITY = 100
ASKED_PRIORITY = 200


def fetch_priority(callsign: str, config: TransfersConfig, header: FileHeader) -> int | None:
    """The highest of the rules that match; None if the file is not wanted."""
    own = callsign.partition("-")[0]
    to_me = any(call.upper().partition("-")[0] == own for call in header.recipients)
    priorities = [rule.priority for rule in config.fetch if _matches(rule, header, to_me)]
    if to_me and config.fetch_to_me:
        priorities.append(TO_ME_PRIORITY)
    return max(priorities, default=None)


def _matches(rule: FetchRule, header: FileHeader, to_me: bool) -> bool:
    return (
        (to_me or not rule.to_me)
        and _any_like(header.recipients, rule.to)
        and _any_like([header.source, header.source.partition("@")[0]], rule.source)
        and _any_like([header.title], rule.title and f"*{rule.title}*")
        and _any_like(header.keywords.replace(",", " ").split(), rule.keyword)
        and rule.file_type in (None, header.file_type)
        and rule.min_size_bytes <= header.size_bytes <= (rule.max_size_bytes or header.size_bytes)
    )


def _any_like(texts: list[str], pattern: str | None) -> bool:
    # Brackets are common in titles, and mean themselves.
    return pattern is None or any(
        fnmatchcase(text.casefold(), pattern.casefold().replace("[", "[[]")) for text in texts
    )

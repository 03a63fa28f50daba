"""What people type: one reader for each kind of value, for flags, questions, the config and the page."""

from gsd.errors import InputError


class Unreadable(InputError, ValueError):
    """Its text names the cause and the fix. As a `ValueError` it also suits pydantic."""

"""A package, so that no library's stray `tests` can stand in for it."""

"""Errors that reach a user as one message, with no traceback."""


class GsdError(Exception):
    """A failure that the message explains. Commands exit with 1."""

    exit_code = 1


class InputError(GsdError):
    """Bad input. The message names the file, the place and the fix. Commands exit with 2."""

    exit_code = 2

"""Carry out the operator's commands, whichever way they came."""

from collections.abc import Callable

from gsd.api import commands
from gsd.errors import GsdError
from gsd.station.planning import Planning
from gsd.text import printable


class Handler:
    def __init__(self, planning: Planning, *parts: object) -> None:
        """Each command is a coroutine of its name on one of `parts`. It returns what was done, and may add the number
        of what was queued."""
        self._planning = planning
        self.on_done: list[Callable[[], None]] = []
        self._methods = {
            name: getattr(part, name) for name in commands.COMMANDS for part in parts if hasattr(part, name)
        }

    async def handle(self, command: commands.Command) -> commands.Reply:
        ok, name = True, type(command).__name__.lower()
        try:
            if self._planning.schedule is None and not isinstance(command, commands.Inhibit):
                await self._planning.replanned()
            done = await self._methods[name](command)
        except GsdError as error:
            ok, done = False, str(error)
        except OSError as error:
            ok, done = False, f"It holds for now, but could not be stored: {error.strerror}."
        for listener in self.on_done:
            listener()
        message, number = (done, None) if isinstance(done, str) else done
        return commands.Reply(command=name, request_id=command.request_id, ok=ok, message=printable(message), id=number)

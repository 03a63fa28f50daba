"""The line protocol that rigctld and rotctld share, and what a rigctld says about its radio."""

import contextlib
import re
from dataclasses import dataclass

from drivers.devices import DeviceError
from drivers.drops import Drops
from drivers.transport import Dialogue, Manners, NoAnswer, Opener, Question

# A daemon answers only when its device has. Hamlib gives an FT-817 three seconds.
_PATIENCE_S = 4.0
TIME_OUT = -5
# Hamlib's codes for a device that is silent, unreachable or garbled. Any other is a device that declines.
_FAILURES = {
    TIME_OUT: "a time-out",
    -6: "an I/O error",
    -8: "a garbled answer",
    -13: "a bus error",
    -14: "a collision",
    -20: "no power",
}
# The extended form of an answer always ends in a result, however long it is. SDR programs send only that.
_LISTING = re.compile(rb"\A((?:(?!RPRT)[^\n]*\n)*)RPRT -?\d+\n")
_ANY_ANSWERS = {"rigctld": b"\\chk_vfo\n", "rotctld": b"p\n"}
_RANGES = re.compile(r"^(TX|RX) ranges #\d for.*\n((?:\t.*\n)*)", re.MULTILINE)

Ranges = tuple[tuple[int, int], ...]


class Refusal(DeviceError):
    def __init__(self, daemon: str, command: str, code: int) -> None:
        meaning = f", {_FAILURES[code]}," if code in _FAILURES else ""
        super().__init__(
            f"{daemon} answers error {code}{meaning} to `{command}`. Check the device behind it, and its log."
        )
        self.is_failure = code in _FAILURES


class Daemon:
    """Hold `dialogue.turn` around each group of calls that belongs together."""

    def __init__(self, program: str, name: str, opener: Opener, drops: Drops | None) -> None:
        manners = Manners(f"Check {program}, and the {name} behind it.", None, patience_s=_PATIENCE_S)
        self.dialogue = Dialogue(name, opener, manners, drops)
        self._program = program
        self._lists = True

    async def ask(self, command: str, values: int = 0) -> list[str]:
        """The values of a get, or none for a set."""
        answer = re.compile(rb"\A(?:RPRT (-?\d+)\n|((?:(?!RPRT)[^\n]*\n){%d}))" % max(values, 1))
        found = await self.dialogue.ask(Question(command.encode() + b"\n", answer))
        if code := int(found[1] or 0):
            raise Refusal(self._program, command, code)
        if bool(values) != bool(found[2]):
            raise self.dialogue.impossible()
        return [line.strip() for line in (found[2] or b"").decode("latin-1").split("\n")[:values]]

    async def listing(self, command: str) -> str:
        """Empty from a program that speaks like Hamlib, but is silent on what it does not know."""
        question = Question(b"+\\%b\n" % command.encode(), _LISTING)
        for last_try in (False, True) if self._lists else ():
            with contextlib.suppress(NoAnswer):
                return (await self.dialogue.ask(question))[1].decode("latin-1")
            await self.dialogue.ask(Question(_ANY_ANSWERS[self._program], re.compile(rb"\n")))
            # The rest of that answer must not pass for the next.
            self.dialogue.close()
            self._lists = not last_try
        return ""

    def number(self, text: str) -> float:
        if not re.fullmatch(r"[-+]?[0-9]{1,12}([.,][0-9]*)?", text):
            raise self.dialogue.impossible()
        return float(text.replace(",", "."))


def field(listing: str, name: str) -> str:
    found = re.search(rf"^{name}:[ \t]*([ -~]{{0,40}})", listing, re.MULTILINE)
    return found[1].strip() if found else ""


@dataclass(frozen=True)
class Identity:
    """Empty for a program that only speaks like Hamlib."""

    number: int = 0
    name: str = ""
    kind: str = ""
    """`radio` or `rotor`."""
    receives_hz: Ranges = ()
    """In any of the regions that the radio is sold in."""
    transmits_hz: Ranges = ()

    @classmethod
    def read(cls, caps: str) -> "Identity":
        ranges: dict[str, set[tuple[int, int]]] = {"RX": set(), "TX": set()}
        for way, lines in _RANGES.findall(caps):
            ranges[way] |= {(int(low), int(high)) for low, high in re.findall(r"(\d{1,12}) Hz - (\d{1,12}) Hz", lines)}
        number = field(caps, "Caps dump for model")
        return cls(
            int(number) if number.isdecimal() else 0,
            f"{field(caps, 'Mfg name')} {field(caps, 'Model name')}".strip(),
            "rotor" if field(caps, "Rot type") else "radio" if field(caps, "Rig type") else "",
            tuple(sorted(ranges["RX"])),
            tuple(sorted(ranges["TX"])),
        )


class Rig(Daemon):
    """One rigctld. `by_name` are the models for which each command names its VFO, however rigctld was started."""

    def __init__(self, name: str, opener: Opener, drops: Drops | None, by_name: frozenset[int] = frozenset()) -> None:
        super().__init__("rigctld", name, opener, drops)
        self._by_name = by_name
        self._greeted = False
        self.identity = Identity()
        self.names_vfos = False
        self.said_to_be_full_duplex = False

    async def greet(self) -> None:
        if self._greeted and self.dialogue.is_open:
            return
        self._greeted = False
        self.identity = Identity.read(await self.listing("dump_caps"))
        if self.identity.kind == "rotor":
            raise DeviceError("The radio's port is a rotctld's. rigctld is usually on 4532, and rotctld on 4533.")
        self.names_vfos = await self._wants_vfos()
        if self.identity.number:
            # Else, for half a second, a read-back is only Hamlib repeating what it was told.
            await self._declinable("\\set_cache 0")
        if self.identity.number in self._by_name or (self.identity.number and self.names_vfos):
            # It holds for this connection alone, though after 4.5 `chk_vfo` tells what any client last set.
            # Hamlib 4.5 obeys it and reports an error.
            await self._declinable("\\set_vfo_opt 1")
            self.names_vfos = await self._wants_vfos()
        self._greeted = True

    async def call(self, name: str, arguments: str = "", values: int = 0, vfo: str | None = "currVFO") -> list[str]:
        """`vfo` is None for a command that takes none."""
        await self.greet()
        return await self.ask(" ".join(filter(None, (name, vfo if self.names_vfos else None, arguments))), values)

    async def offer(
        self, name: str, arguments: str = "", values: int = 0, vfo: str | None = "currVFO"
    ) -> list[str] | None:
        """For what not every radio has, or has in every state. None if it declines."""
        try:
            return await self.call(name, arguments, values, vfo)
        except Refusal as refusal:
            if refusal.is_failure:
                raise
            return None

    async def hertz(self, name: str = "f", vfo: str = "currVFO") -> float:
        return self.number((await self.call(name, values=1, vfo=vfo))[0])

    async def raw(self, command: str, answer_bytes: int) -> str:
        """In the radio's own commands, for what Hamlib does not offer."""
        await self.greet()
        answer = re.compile(rb"(?s)\A(.*?)RPRT (-?\d+)\n")
        found = await self.dialogue.ask(Question(b"+W %b %d\n" % (command.encode(), answer_bytes), answer))
        if code := int(found[2]):
            raise Refusal("rigctld", f"W {command}", code)
        return found[1].decode("latin-1").partition("\n")[2]

    async def _wants_vfos(self) -> bool:
        answer = await self.dialogue.ask(Question(b"\\chk_vfo\n", re.compile(rb"\A(.*)\n")))
        return answer[1].strip() in (b"1", b"CHKVFO 1")

    async def _declinable(self, command: str) -> None:
        try:
            await self.ask(command)
        except Refusal as refusal:
            if refusal.is_failure:
                raise

"""A command's way in, the same from MQTT, HTTP and the control socket: JSON bytes to a reply."""

import asyncio
import json

from pydantic import ValidationError

from gsd.api.commands import COMMANDS, Reply, explain
from gsd.api.gateway import Gateway
from gsd.text import printable

MAX_MESSAGE_BYTES = 1_500_000
ANSWER_S = 20.0
TOO_LARGE = f"A command may have {MAX_MESSAGE_BYTES} bytes, which holds a file of 1 MiB. Use `gsd send` for more."


def refusal(name: str, payload: bytes, message: str) -> Reply:
    """A no, with the request's own `request_id` if one can be made out."""
    try:
        request_id = json.loads(payload).get("request_id")
    except (ValueError, AttributeError, RecursionError):
        request_id = None
    request_id = request_id[:64].encode(errors="replace").decode() if isinstance(request_id, str) else None
    return Reply(command=printable(name[:64]), request_id=request_id, ok=False, message=printable(message[:500]))


async def answer(gateway: Gateway, name: str, payload: bytes, limit_bytes: int = MAX_MESSAGE_BYTES) -> Reply:
    if name not in COMMANDS:
        return refusal(name, payload, f"There is no such command. There are: {', '.join(COMMANDS)}.")
    if len(payload) > limit_bytes:
        return refusal(name, payload, TOO_LARGE)
    try:
        command = COMMANDS[name].model_validate_json(payload.removeprefix(b"\xef\xbb\xbf").strip() or b"{}")
    except ValidationError as error:
        return refusal(name, payload, explain(error))
    try:
        async with asyncio.timeout(ANSWER_S):
            # Shielded: a caller who gives up must not cancel a future that the station is about to settle.
            return await asyncio.shield(asyncio.wrap_future(gateway.submit(command)))
    except TimeoutError:
        return refusal(name, payload, f"The station gave no answer in {ANSWER_S:g} s. It may still carry this out.")

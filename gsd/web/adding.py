"""The routes that add a satellite. The catalogue and tomlkit are loaded only for those who use them."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from aiohttp import web
from pydantic import ValidationError

from gsd.api.commands import Reply, explain
from gsd.api.requests import refusal
from gsd.errors import GsdError
from gsd.memory import release_freed
from gsd.web.own_config import OwnConfig

# A reload ends this server, and the answer must be out by then.
_RELOAD_AFTER_S = 0.3
_NO_CONFIG = "Only the page of `gsd run` has a config to add to."
_T = TypeVar("_T")


class AddingRoutes:
    def __init__(self, own: OwnConfig | None, why_no_commands: Callable[[web.Request], str | None]) -> None:
        self._own = own
        self._why_no_commands = why_no_commands
        # A catalogue is large, so there is one in memory at a time.
        self._turn = asyncio.Lock()
        self.routes = [web.get("/api/catalogue", self._search), web.post("/api/satellites", self._add)]

    def why_not(self, request: web.Request) -> str | None:
        return self._why_no_commands(request) or (_NO_CONFIG if self._own is None else None)

    async def _search(self, request: web.Request) -> web.Response:
        if reason := self.why_not(request):
            raise web.HTTPForbidden(text=f"{reason}\n")
        if not 0 < len(text := request.query.get("text", "").strip()) <= 64:
            raise web.HTTPBadRequest(text="Give a name, a part of one, or a number.\n")
        try:
            return web.json_response(await asyncio.shield(self._in_turn(_search, text)))
        except GsdError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None

    async def _add(self, request: web.Request) -> web.Response:
        payload = await request.read()
        if reason := self.why_not(request):
            reply, status = refusal("add", payload, reason), 403
        else:
            # Shielded: what is written must be reloaded, even if the visitor has gone.
            reply = await asyncio.shield(self._write_and_reload(payload))
            status = 200 if reply.ok else 400
        return web.json_response(text=reply.model_dump_json(), status=status)

    async def _write_and_reload(self, payload: bytes) -> Reply:
        assert self._own is not None
        try:
            reply = await self._in_turn(_add, payload)
        except ValidationError as error:
            return refusal("add", payload, explain(error))
        except GsdError as error:
            return refusal("add", payload, str(error))
        asyncio.get_running_loop().call_later(_RELOAD_AFTER_S, self._own.reload)
        return reply

    async def _in_turn(self, work: Callable[[OwnConfig, Any], _T], asked: object) -> _T:
        assert self._own is not None
        async with self._turn:
            try:
                return await asyncio.to_thread(work, self._own, asked)
            finally:
                await asyncio.to_thread(release_freed, thoroughly=True)


def _search(own: OwnConfig, text: str) -> dict[str, Any]:
    from gsd.web.catalogue import search

    return search(own, text)


def _add(own: OwnConfig, payload: bytes) -> Reply:
    from gsd.web.catalogue import Add, add

    asked = Add.model_validate_json(payload)
    return Reply(command="add", request_id=asked.request_id, ok=True, message=add(own, asked))

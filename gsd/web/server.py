"""The page, its stream of updates and the HTTP interface. Everything shown comes from the mirror."""

import asyncio
import contextlib
import json
import re
import socket
from pathlib import Path
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from gsd.api.commands import COMMANDS, Reply
from gsd.api.gateway import Gateway
from gsd.api.messages import State
from gsd.api.requests import MAX_MESSAGE_BYTES, TOO_LARGE, answer, refusal
from gsd.config.services import WebConfig
from gsd.config.station import STATION_NAME
from gsd.logs import log
from gsd.mqtt.client import SILENT, TIMEOUT_S
from gsd.mqtt.mirror import Mirror, Station
from gsd.web import guard
from gsd.web.adding import AddingRoutes
from gsd.web.own_config import OwnConfig
from gsd.web.schemas import schemas
from gsd.web.telemetry import TelemetryRoutes

_STATIC = Path(__file__).parent / "static"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_HEARTBEAT_S = 2.0
_MAX_STREAMS = 32


class Dashboard:
    """With a `gateway` it serves the daemon around it. Without, commands travel over the broker."""

    def __init__(
        self, config: WebConfig, mirror: Mirror, gateway: Gateway | None = None, own: OwnConfig | None = None
    ) -> None:
        self._secret = config.secret()
        self._tls = config.tls_context()
        self._commands = config.commands
        self._mirror = mirror
        self._gateway = gateway
        self._streams = 0
        self._adding = AddingRoutes(own, lambda request: self._why_no_commands(self._chosen(request)))
        self._files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self.routes = [
            web.get("/", self._static),
            web.get("/static/{name}", self._static),
            web.get("/healthz", self._health),
            web.get("/metrics", self._metrics),
            web.get("/api/events", self._events, allow_head=False),
            web.get("/api/stations", self._stations),
            web.get("/api/topic/{topic:.+}", self._topic),
            web.get("/api/schemas", self._schemas),
            web.get(r"/api/inbox/{id:[0-9]{1,18}}", self._download),
            *TelemetryRoutes(lambda request: gateway if self._chosen(request) == mirror.home else None).routes,
            web.post("/api/command/{name}", self._command),
            *self._adding.routes,
        ]

    async def serve(self, listener: socket.socket) -> None:
        """Until cancelled. The socket stays the caller's."""

        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            guard.admit(request, self._secret)
            try:
                return await handler(request)
            except (web.HTTPException, ConnectionError):
                raise
            except Exception:
                log.exception("web_request_failed")
                raise

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(guard.HEADERS)

        app = web.Application(middlewares=[guarded], client_max_size=MAX_MESSAGE_BYTES)
        app.add_routes(self.routes)
        app.on_response_prepare.append(add_headers)
        # aiohttp's own log would quote a malformed request, secret and all.
        runner = web.AppRunner(
            app, access_log=None, logger=SILENT, shutdown_timeout=0.05, handler_cancellation=True, auto_decompress=False
        )
        await runner.setup()
        try:
            await web.SockSite(runner, listener.dup(), ssl_context=self._tls).start()
            await asyncio.Future()
        finally:
            await runner.cleanup()

    def _chosen(self, request: web.Request) -> str | None:
        """The station named by `?station=`, else the daemon's own, else the only one on the broker."""
        if (name := request.query.get("station")) is None:
            return self._mirror.home or (next(iter(self._mirror.stations)) if len(self._mirror.stations) == 1 else None)
        if not re.fullmatch(STATION_NAME, name):
            raise web.HTTPBadRequest(text="A station's name is up to 32 letters, digits, - and _.\n")
        return name

    def _station(self, request: web.Request) -> Station:
        if station := self._mirror.stations.get(self._chosen(request) or ""):
            return station
        raise web.HTTPNotFound(text="Name a station with ?station=NAME. /api/stations lists them.\n")

    def _why_no_commands(self, station: str | None) -> str | None:
        if not self._commands:
            return "This page only shows: web.commands is false."
        if self._gateway is not None and station != self._mirror.home:
            return "This page commands only its own station."
        return None

    async def _static(self, request: web.Request) -> web.Response:
        if (path := self._files.get(request.match_info.get("name", "index.html"))) is None:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

    async def _health(self, _: web.Request) -> web.Response:
        if self._mirror.home is None:
            alive = self._mirror.problem is None
            return web.json_response({"alive": alive}, status=200 if alive else 503)
        station = self._mirror.stations.get(self._mirror.home)
        state = station.read("state", State) if station and station.live else None
        body = {"alive": state is not None, "healthy": state is not None and state.healthy}
        return web.json_response(body, status=200 if state else 503)

    async def _metrics(self, _: web.Request) -> web.Response:
        from gsd.web.metrics import exposition  # Most stations are never scraped, and save the memory.

        stations = [station for name, station in self._mirror.stations.items() if self._mirror.home in (None, name)]
        return web.Response(
            body=exposition(stations), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    async def _stations(self, _: web.Request) -> web.Response:
        stations = sorted(self._mirror.stations.items())
        return web.json_response([{"name": name, "live": station.live} for name, station in stations])

    async def _topic(self, request: web.Request) -> web.Response:
        if (update := self._station(request).latest.get(request.match_info["topic"])) is None:
            raise web.HTTPNotFound(text="Nothing is retained under that topic.\n")
        return web.json_response(text=update.data)

    async def _schemas(self, _: web.Request) -> web.Response:
        return web.json_response(schemas())

    async def _events(self, request: web.Request) -> web.StreamResponse:
        if self._streams >= _MAX_STREAMS:
            raise web.HTTPServiceUnavailable(text=f"{_MAX_STREAMS} pages are open already.\n")
        name = self._chosen(request)
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
        self._streams += 1
        try:
            await response.prepare(request)
            with self._mirror.watching(name) as viewer, contextlib.suppress(ConnectionError, TimeoutError):
                lines: list[str] = []
                while not viewer.overrun:
                    # Every write begins with how things stand here, so that silence means a lost connection.
                    text = "".join(f"data: {line}\n\n" for line in (self._link(name, request), *lines))
                    async with asyncio.timeout(4 * TIMEOUT_S):
                        await response.write(text.encode())
                    lines = await viewer.take(_HEARTBEAT_S)
        finally:
            self._streams -= 1
        return response

    def _link(self, station: str | None, request: web.Request) -> str:
        link = {
            "home": self._mirror.home,
            "broker_problem": self._mirror.problem,
            "why_no_commands": self._why_no_commands(station),
            "why_no_adding": self._adding.why_not(request),
        }
        return json.dumps({"station": station, "topic": "link", "age_s": 0, "data": link})

    async def _command(self, request: web.Request) -> web.Response:
        name, station = request.match_info["name"], self._chosen(request)
        try:
            payload = await request.read()
        except web.HTTPRequestEntityTooLarge:
            return _reply(refusal(name, b"", TOO_LARGE), 413)
        if reason := self._why_no_commands(station):
            return _reply(refusal(name, payload, reason), 403)
        if name not in COMMANDS:
            return _reply(refusal(name, payload, f"There is no such command. There are: {', '.join(COMMANDS)}."), 404)
        if self._gateway is None:
            return _reply(await self._mirror.command(self._station(request).name, name, payload), 400)
        return _reply(await answer(self._gateway, name, payload), 400)

    async def _download(self, request: web.Request) -> web.StreamResponse:
        if self._gateway is None or self._chosen(request) != self._mirror.home:
            raise web.HTTPNotFound(text="Files are served by the station's own page.\n")
        path = await asyncio.to_thread(self._gateway.files.inbox_path, int(request.match_info["id"]))
        if path is None or not path.is_file():
            raise web.HTTPNotFound(text="That file is no longer in the inbox.\n")
        # Whatever came from the air is saved, never shown: as a page it would run with this site's rights.
        disposition = f"attachment; filename*=UTF-8''{quote(path.name, safe='')}"
        return web.FileResponse(
            path, headers={"Content-Type": "application/octet-stream", "Content-Disposition": disposition}
        )


def _reply(reply: Reply, status_if_refused: int) -> web.Response:
    return web.json_response(text=reply.model_dump_json(), status=200 if reply.ok else status_if_refused)

"""The routes behind the page's plots of decoded fields."""

import asyncio
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from aiohttp import web

from gsd.api.gateway import Gateway
from gsd.errors import GsdError, InputError
from gsd.text import csv_text
from gsd.times import format_time, parse_time

if TYPE_CHECKING:
    from gsd.store.telemetry import TelemetryStore

_PASSES, _BINS, _ROWS_AT_ONCE = 30, 500, 200


class TelemetryRoutes:
    """`gateway_for` gives the daemon's gateway, if the request is about its own station."""

    def __init__(self, gateway_for: Callable[[web.Request], Gateway | None]) -> None:
        self._gateway_for = gateway_for
        self.routes = [
            web.get("/api/telemetry", self._overview),
            web.get(r"/api/telemetry/{norad_id:[0-9]{1,9}}", self._series),
            web.get(r"/api/telemetry/{norad_id:[0-9]{1,9}}/csv", self._csv, allow_head=False),
        ]

    def _store(self, request: web.Request) -> "TelemetryStore":
        if (gateway := self._gateway_for(request)) is None or gateway.telemetry is None:
            raise web.HTTPNotFound(text="Fields are served by the own page of a station that has a decoder.\n")
        return gateway.telemetry

    async def _overview(self, request: web.Request) -> web.Response:
        if (gateway := self._gateway_for(request)) is None or (store := gateway.telemetry) is None:
            return web.json_response([])
        entries = gateway.decoded_entries
        satellites = []
        for norad_id, latest in (await _read(store.latest)).items():
            own = [entry for number, entry in entries if number == norad_id]
            satellites.append(
                {
                    "norad_id": norad_id,
                    "name": own[0].label if own else str(norad_id),
                    "fields": [
                        {"name": name, "time": _iso(at_s), "value": value} for name, (at_s, value) in latest.items()
                    ],
                    "limits": [limit.model_dump() for entry in own for limit in entry.limit],
                    "passes": [list(map(_iso, span)) for span in await _read(store.passes, norad_id, _PASSES)],
                }
            )
        return web.json_response(satellites)

    async def _series(self, request: web.Request) -> web.Response:
        store, norad_id, field = self._store(request), int(request.match_info["norad_id"]), request.query.get("field")
        latest = (await _read(store.latest)).get(norad_id, {})
        if field not in latest:
            raise web.HTTPNotFound(text="Name a field with ?field=NAME. /api/telemetry lists them.\n")
        points = await _read(store.series, norad_id, field, *_span_s(request, latest[field][0]), _BINS)
        return web.json_response(
            [{"time": _iso(at_s), "mean": mean, "min": low, "max": high} for at_s, mean, low, high in points]
        )

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        store, norad_id = self._store(request), int(request.match_info["norad_id"])
        if not (latest := (await _read(store.latest)).get(norad_id)):
            raise web.HTTPNotFound(text="No field of that satellite is kept. /api/telemetry lists those that are.\n")
        samples = store.samples(norad_id, *_span_s(request, max(at_s for at_s, _ in latest.values())))
        rows = itertools.chain(
            [["time", "norad_id", *latest]],
            ([_iso(each.time_s), norad_id, *map(each.fields.get, latest)] for each in samples),
        )

        def next_piece() -> bytes:
            return "".join(",".join(map(_cell, row)) + "\n" for row in itertools.islice(rows, _ROWS_AT_ONCE)).encode()

        disposition = f"attachment; filename=telemetry-{norad_id}.csv"
        response = web.StreamResponse(
            headers={"Content-Type": "text/csv; charset=utf-8", "Content-Disposition": disposition}
        )
        await response.prepare(request)
        while piece := await asyncio.to_thread(next_piece):
            await response.write(piece)
        return response


async def _read(read: Callable[..., Any], *arguments: object) -> Any:
    try:
        return await asyncio.to_thread(read, *arguments)
    except GsdError as error:
        raise web.HTTPServiceUnavailable(text=f"{error}\n") from None


def _span_s(request: web.Request, newest_s: float) -> tuple[float, float]:
    """If left out, the 30 days up to the newest value."""
    try:
        end_s = parse_time(request.query["end"], "end") if "end" in request.query else newest_s
        return parse_time(request.query["start"], "start") if "start" in request.query else end_s - 30 * 86_400, end_s
    except InputError as error:
        raise web.HTTPBadRequest(text=f"{error}\n") from None


def _iso(time_s: float) -> str:
    return format_time(time_s, milliseconds=True)


def _cell(value: object) -> str:
    return csv_text(value) if isinstance(value, str) else "" if value is None else str(value).lower()

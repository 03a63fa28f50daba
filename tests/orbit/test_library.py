import contextlib
import json
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from gsd.clock import SimulatedClock
from gsd.config.station import ElementsConfig
from gsd.orbit.library import ElementLibrary
from gsd.rehearsal.stage import START_S, UO14

pytestmark = pytest.mark.realtime
GOOD = json.dumps([UO14.to_omm()])


def dated(day):
    return json.dumps([UO14.to_omm() | {"EPOCH": f"2026-12-{day}T00:00:00"}])


@contextlib.asynccontextmanager
async def publisher(folder, path="/gp"):
    site = SimpleNamespace(status=200, text=GOOD, requests=0, clock=SimulatedClock(START_S))

    async def answer(_):
        site.requests += 1
        return web.Response(status=site.status, text=site.text, headers={"Location": "/moved"})

    async def moved(_):
        return web.Response(text=dated(22))

    app = web.Application()
    app.add_routes([web.get(path, answer), web.get("/moved", moved)])
    async with TestServer(app) as server:
        site.restart = lambda: ElementLibrary(ElementsConfig(sources=[str(server.make_url(path))]), folder, site.clock)
        yield site


async def test_downloads_keep_their_interval_across_restarts(tmp_path):
    async with publisher(tmp_path) as site:
        for _ in range(24):
            await (library := site.restart()).refresh()
            site.clock.step(3600)
        assert site.requests == 3 and library.catalog.find(20437).epoch_s == UO14.epoch_s


@pytest.mark.parametrize(
    ("status", "text"),
    [
        (403, "Forbidden"),
        (200, "<html>Down</html>"),
        (200, ""),
        (200, "No GP data found"),
        (200, dated(22)[:150]),
        (200, dated(10)),
    ],
)
async def test_nothing_worse_replaces_good_elements(tmp_path, status, text):
    async with publisher(tmp_path) as site:
        await site.restart().refresh()
        site.status, site.text = status, text
        site.clock.step(9 * 3600)
        await site.restart().refresh()
        (library := site.restart()).load()
        assert site.requests == 2 and library.catalog.find(20437).epoch_s == UO14.epoch_s
        assert bool(library.problems) == (text != dated(10))


async def test_a_server_that_blocks_us_is_left_alone_for_longer_and_longer(tmp_path):
    async with publisher(tmp_path) as site:
        site.status = 403
        for _ in range(48):
            await site.restart().refresh()
            site.clock.step(3600)
        assert site.requests == 4


async def test_a_changed_file_is_read_again_and_a_broken_one_is_not_believed(tmp_path):
    path = tmp_path / "sets.json"
    library = ElementLibrary(ElementsConfig(sources=[str(path)]), tmp_path, SimulatedClock(START_S))
    epochs = []
    for text in (GOOD, dated(22), ""):
        path.write_text(text)
        await library.refresh()
        epochs.append(library.catalog.find(20437).epoch_s - START_S)
    assert epochs == pytest.approx([0, 86400, 86400]) and "empty" in library.problems[0]


async def test_a_station_keeps_only_its_own_satellites_and_the_saved_copy_stays_whole(tmp_path):
    async with publisher(tmp_path) as site:
        others = [UO14.to_omm() | {"NORAD_CAT_ID": 30_000 + each, "OBJECT_NAME": f"S{each}"} for each in range(600)]
        config = ElementsConfig(sources=[site.restart().sources[0].name])
        library = ElementLibrary(config, tmp_path, site.clock, lambda catalog: [catalog.find("UO-14")])
        for listed, changed in (others, True), (others[1:], False):
            site.text = json.dumps([UO14.to_omm(), *listed])
            assert await library.refresh(force=True) == changed and list(library.catalog) == [UO14]
        (whole := site.restart()).load()
        assert len(whole.catalog) == 601


@pytest.mark.parametrize("status", [301, 403, 404, 500])
async def test_celestrak_is_not_asked_again_until_a_person_does(tmp_path, status):
    async with publisher(tmp_path, "/NORAD/elements/gp.php") as site:
        site.status, site.text = status, "<html><head><title>x</title></head><p>Use the <b>new</b> address</p>"
        for _ in range(5):
            await (library := site.restart()).refresh()
            site.clock.step(2 * 86400)
        assert site.requests == 1 and library.sources[0].next_attempt_s is None
        assert f'status {status}, and points to /moved: "Use the new address"' in library.problems[0]
        site.status, site.text = 200, GOOD
        await site.restart().refresh(early=True)
        site.status, site.text = 403, "GP data has not updated since your last successful download."
        for _ in range(2):
            site.clock.step(9 * 3600)
            await (library := site.restart()).refresh()
        assert site.requests == 4 and library.catalog and not library.problems


async def test_another_publishers_redirect_is_followed(tmp_path):
    async with publisher(tmp_path) as site:
        site.status = 302
        await (library := site.restart()).refresh()
        assert library.catalog and not library.problems

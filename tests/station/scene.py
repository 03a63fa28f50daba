import asyncio
import contextlib
import dataclasses

from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec
from sim.variants import VARIANTS

CONFIG = stage.station(satellite=stage.CLEAN_LINK)
PASS = stage.pass_near(CONFIG, 40)


def flying(variant, config=CONFIG, **changes):
    """The true satellites: the config's, with the habits of this variant."""
    return [dataclasses.replace(satellite_spec(config.satellite[0], stage.UO14), variant=VARIANTS[variant], **changes)]


@contextlib.asynccontextmanager
async def in_pass(folder, config=CONFIG, after_s=5, **options):
    """Late in the pass, the station has joined it 90 s before."""
    start_s = PASS.aos_s - 90 + after_s * (200 <= after_s < PASS.duration_s)
    async with stage.rehearse(config, folder, start_s, **options) as show:
        await show.until(PASS.aos_s + after_s)
        yield show


async def until(condition, patience_s=300):
    async with asyncio.timeout(patience_s):
        while not condition():
            await asyncio.sleep(1)


def uploaded(show):
    return [file.body for each in show.world.satellites.values() for file in each.server.uploads]


def alerts(show):
    return {each.key: each.message for each in show.latest["alerts"].alerts}


def events(show, kind):
    return [each.message for each in show.events if each.kind == kind]

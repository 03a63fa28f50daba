"""What the whole daemon carries in simulated air time, by either protocol. Shared with the benchmarks."""

import asyncio
import contextlib
import math
import tempfile
from unittest import mock

from gsd.link.frame_length import FrameLength
from gsd.plan.table import build_table
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec, station_spec

# 256 bytes hold a header of 8, an offset of 4 and 244 of the file. Flag and FCS add 3, and stuffing one bit in 62.
FRAMING_ALLOWS_BYTES_S = 9600 * 244 / (259 * 8 * 63 / 62)


async def cfdp_share(way, loss, size_bytes=300_000, seed=0):
    """Of what the framing allows, from the first byte on the air to the whole file. The radio is not retuned."""
    config = stage.station(satellite=stage.CLEAN_LINK | stage.cfdp(), radio={"afc": True, "tune_uplink": False})
    pass_ = stage.pass_near(config, 40)
    with tempfile.TemporaryDirectory() as folder:
        async with stage.rehearse(config, folder, pass_.aos_s - 100, seed=seed) as show:
            await show.until(pass_.aos_s + 100)
            show.world.loss, satellite = loss, show.world.satellites[20437]
            sent = len(show.world.sent_s)
            body = stage.queue(show, size_bytes) if way == "up" else stage.offer(show, size_bytes).body
            while len(show.world.sent_s) == sent and not satellite.cfdp.data_bytes_sent:
                await asyncio.sleep(0.05)
            began_s = show.world.utc_s() - 0.3
            while not (arrived := [each.body for each in satellite.server.uploads] or [*stage.inbox(show).values()]):
                assert show.world.utc_s() < pass_.los_s
                await asyncio.sleep(0.2)
            assert arrived == [body] and not show.world.violations
            return size_bytes / (show.world.utc_s() - began_s) / FRAMING_ALLOWS_BYTES_S


async def marginal_pass_bytes(kind, fixed_bytes=None, peak_db=2.5, wrong_db=0.0, seed=0, part_s=(0, math.inf)):
    """File bytes that one 20° pass carries, with more waiting, on a link whose margin peaks at `peak_db`.

    `kind` is `cfdp` or `ftl0` for uploads, or `blocks` for a PACSAT's broadcasts. The true link is `wrong_db` better
    than the station believes. With `fixed_bytes`, every frame holds that much of the file.
    `part_s` counts from the rise.
    """
    config, true = (_marginal(kind, margin_db) for margin_db in (peak_db, peak_db + wrong_db))
    pass_ = stage.pass_near(config, 20)
    world = {"station": station_spec(true), "satellites": [satellite_spec(true.satellite[0], stage.UO14)]}
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        if fixed_bytes:
            stack.enter_context(
                mock.patch.object(FrameLength, "best_bytes", lambda _, __, most, *___: min(fixed_bytes, most))
            )
        async with stage.rehearse(config, folder, pass_.aos_s + part_s[0] - 100, seed=seed, **world) as show:
            await show.until(pass_.aos_s + part_s[0] - 100 * (not part_s[0]))
            for number in range(20):
                (stage.offer if kind == "blocks" else stage.queue)(show, 40_000, f"file{number}")
            await show.until(min(pass_.los_s + 5, pass_.aos_s + part_s[1]))
            satellite, files = show.world.satellites[20437], show.daemon.gateway.files
            if kind == "blocks":
                return 40_000 * len(stage.inbox(show)) + sum(each.received_bytes for each in files.downloads(99))
            return satellite.data_bytes_heard - (satellite.cfdp.repeated_bytes if satellite.cfdp else 0)


def _marginal(kind, peak_db):
    def station(up_db=0.0, down_db=0.0):
        satellite = stage.CLEAN_LINK | (stage.cfdp() if kind == "cfdp" else {})
        return stage.station(
            satellite=satellite, uplink={"fade_allowance_db": up_db}, downlink={"fade_allowance_db": down_db}
        )

    clean = station()
    pass_ = stage.pass_near(clean, 20)
    table = build_table(clean, clean.satellite[0], stage.UO14, pass_.aos_s, pass_.los_s)
    if kind == "blocks":
        return station(down_db=table.downlink_margin_db.max() - peak_db)
    return station(up_db=table.uplink_margin_db.max() - peak_db)

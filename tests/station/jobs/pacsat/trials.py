"""How full the channel is, in simulated air time. Shared with bench/transfers.py."""

import asyncio
import tempfile

from gsd.rehearsal import stage


async def upload_bit_s(loss, size_bytes=300_000, seed=0):
    """From the first data byte at the server to its acceptance of the file, with Doppler retuning going on."""
    config = stage.station(satellite=stage.CLEAN_LINK)
    pass_ = stage.pass_near(config, 40)
    with tempfile.TemporaryDirectory() as folder:
        async with stage.rehearse(config, folder, pass_.aos_s - 100, seed=seed) as show:
            show.world.loss = loss
            body, server = stage.queue(show, size_bytes), show.world.satellites[20437].server
            while not server.data_bytes and show.world.utc_s() < pass_.los_s:
                await asyncio.sleep(0.1)
            began_s = show.world.utc_s() - 0.33
            while not server.uploads and show.world.utc_s() < pass_.los_s:
                await asyncio.sleep(0.1)
            assert [each.body for each in server.uploads] == [body] and not show.world.violations
            return 8 * size_bytes / (show.world.utc_s() - began_s)


async def download_ratio(loss, size_bytes=500_000, seed=0):
    """File bytes that the satellite sent, over the file's."""
    config = stage.station(satellite=stage.CLEAN_LINK)
    with tempfile.TemporaryDirectory() as folder:
        async with stage.rehearse(config, folder, stage.START_S, seed=seed) as show:
            show.world.loss = loss
            file = stage.offer(show, size_bytes)
            while not stage.inbox(show) and show.world.utc_s() < stage.START_S + stage.DAY_S:
                await asyncio.sleep(60)
            await asyncio.sleep(900)
            assert stage.inbox(show) == {"down.bin": file.body}
            return show.world.satellites[20437].broadcaster.file_bytes_sent / size_bytes

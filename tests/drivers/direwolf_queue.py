"""A real Dire Wolf reports its queue, is stopped, and goes on. Run as `python -m tests.drivers.direwolf_queue DIR`."""

import asyncio
import contextlib
import os
import signal
import sys
from pathlib import Path

from drivers.devices import DeviceError
from drivers.kiss import KissTnc
from drivers.ports import port_opener
from gsd.packet.ax25 import ui_frame
from tests.drivers.direwolf_link import start_modems

FRAME = ui_frame("Q0SIM", "CQ", bytes(200))


async def until(condition):
    async with asyncio.timeout(90):
        while not condition():
            await asyncio.sleep(0.05)


async def flood(tnc, sent):
    while True:
        await tnc.wait_for_room()
        try:
            sent.append(tnc.send(FRAME, 0, 9600))
        except DeviceError:
            await asyncio.sleep(0.1)


async def trial(folder, port, near):
    loop, sent = asyncio.get_running_loop(), []
    with contextlib.closing(KissTnc(port_opener(f"tcp://127.0.0.1:{port}", 0), baud=None)) as tnc:
        await tnc.prepare()
        await until(lambda: tnc.reports)
        tnc.listen_first(True)
        flooding = asyncio.create_task(flood(tnc, sent))
        await until(lambda: len(sent) >= 10)
        os.kill(near.pid, signal.SIGSTOP)
        before = len(sent)
        await asyncio.sleep(5)
        assert "stalled" in tnc.problem and len(sent) - before <= 6 and tnc.idle_at_s == float("inf")
        flooding.cancel()
        os.kill(near.pid, signal.SIGCONT)
        await until(lambda: tnc.idle_at_s < loop.time())
        while tnc.problem:
            await tnc.prepare()
            await asyncio.sleep(0.2)
        await until(lambda: (folder / "near.log").read_bytes().count(b"Q0SIM>CQ") == len(sent))
        assert b"Persistence = 63" in (folder / "near.log").read_bytes()


if __name__ == "__main__":
    with contextlib.ExitStack() as modems:
        processes = []
        kiss_port, _ = start_modems(Path(sys.argv[1]), modems, processes.append)
        asyncio.run(trial(Path(sys.argv[1]), kiss_port, processes[0]))

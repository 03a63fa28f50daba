"""The daemon uploads through two Dire Wolves to an FTL0 server on the far one's AGW port, so that their AX.25 is the
peer. Run as `python -m tests.drivers.direwolf_link FOLDER LOSS`; it fails unless the file arrives once and whole."""

import asyncio
import contextlib
import os
import random
import struct
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from drivers.kiss_framing import Decoder, encode
from gsd.clock import SystemClock
from gsd.rehearsal import stage
from gsd.rehearsal.fake_devices import rising_at
from gsd.station.daemon import Daemon
from gsd.station.jobs.file_protocol import Outgoing
from gsd.store.outbox import Terms
from sim.files import Files
from sim.ftl0 import Ftl0Server
from tests.processes import free_port, wait_for_port

AGW = struct.Struct("<B3xcxBx10s10sI4x")
BBS = b"Q0S-12"


def start_modems(folder, stack, on_start=lambda process: None):
    ports = {}
    pcm = 'pcm.to_{0} {{ type file; slave.pcm "null"; file "{1}/{0}.fifo"; format "raw" }}\n'
    (folder / ".asoundrc").write_text(pcm.format("near", folder) + pcm.format("far", folder))
    listeners = {}
    for name in ("near", "far"):
        os.mkfifo(folder / f"{name}.fifo")
        listeners[name] = os.open(folder / f"{name}.fifo", os.O_RDWR)
    for name, other in (("near", "far"), ("far", "near")):
        # Dire Wolf takes no port above 49151.
        kiss, agw = ports[name] = [next(port for port in iter(free_port, None) if port < 49152) for _ in range(2)]
        lines = [
            f"ADEVICE stdin to_{other}",
            "ARATE 48000",
            "CHANNEL 0",
            "MYCALL Q0DW",
            "MODEM 9600",
            "FULLDUP ON",
            "TXDELAY 10",
        ]
        (folder / f"{name}.conf").write_text("\n".join([*lines, f"KISSPORT {kiss}", f"AGWPORT {agw}", ""]))
        log = stack.enter_context((folder / f"{name}.log").open("wb"))
        command = ["direwolf", "-t", "0", "-c", f"{name}.conf"]
        process = subprocess.Popen(
            command, stdin=listeners[name], stdout=log, stderr=log, cwd=folder, env=os.environ | {"HOME": str(folder)}
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        on_start(process)
        wait_for_port(kiss)
        wait_for_port(agw)
    return ports["near"][0], ports["far"][1]


async def serve_ftl0(port, server):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)

    def say(kind, to=b"", data=b""):
        writer.write(AGW.pack(0, kind, 0xF0, BBS, to, len(data)) + data)

    async def announce():
        while True:
            say(b"M", b"BBSTAT", b"Open: A.")
            await asyncio.sleep(3)

    say(b"X")
    announcing = asyncio.create_task(announce())
    while not announcing.done():
        _, kind, _, source, _, length = AGW.unpack(await reader.readexactly(AGW.size))
        data = await reader.readexactly(length)
        if answer := server.login() if kind == b"C" else server.take(data) if kind == b"D" else None:
            say(b"D", source, answer)


async def lossy_port(target, loss, dropped):
    async def pass_on(reader, writer, way):
        decoder, chance = Decoder(), random.Random(way)
        while data := await reader.read(4096):
            for frame in decoder.feed(data):
                if frame.command == 0 and chance.random() < loss:
                    dropped.append(way)
                else:
                    writer.write(encode(frame.data, frame.port, frame.command))

    async def attend(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", target)
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.gather(pass_on(reader, far_writer, "up"), pass_on(far_reader, writer, "down"))

    return (await asyncio.start_server(attend, "127.0.0.1", 0)).sockets[0].getsockname()[1]


async def upload(folder, loss, kiss_port, agw_port):
    server, dropped, body = Ftl0Server(Files(), time.time), [], random.Random(1).randbytes(12_000)
    tnc = {"port": f"tcp://127.0.0.1:{await lossy_port(kiss_port, loss, dropped)}"}
    config = stage.fleet(
        folder,
        [rising_at(time.time() - 150)],
        lambda _: {"link": {"power_w": 500}},
        "portable",
        tnc=tnc,
        energy=None,
        uplink={"power_w": 900},
    )
    config = config.model_copy(
        update={"radio": config.radio.model_copy(update={"downlink_mhz": None, "uplink_mhz": None})}
    )
    (folder / "state").mkdir()
    daemon = Daemon(config, folder / "state", SystemClock(), SimpleNamespace(publish=lambda *_: None))
    daemon.gateway.files.queue(Outgoing("file", body, "ALL"), Terms(), time.time())
    outbox = daemon.gateway.files.mailbox.outbox
    # Dire Wolf may never repeat a frame of its own that was lost, and each time that costs a minute.
    async with asyncio.timeout(500), asyncio.TaskGroup() as tasks:
        running = [tasks.create_task(daemon.run()), tasks.create_task(serve_ftl0(agw_port, server))]
        while outbox.waiting():
            await asyncio.sleep(0.3)
        for task in running:
            task.cancel()
    assert outbox.rows(1)[0].state == "sent" and [each.body for each in server.uploads] == [body]
    assert set(dropped) == ({"up", "down"} if loss else set())


if __name__ == "__main__":
    with contextlib.ExitStack() as modems:
        asyncio.run(upload(Path(sys.argv[1]), float(sys.argv[2]), *start_modems(Path(sys.argv[1]), modems)))

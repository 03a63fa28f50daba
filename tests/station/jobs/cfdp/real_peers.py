"""`gsd run` against a CFDP library as the satellite, with 10 % of frames lost and a kill in the middle of each way.

    python -m tests.station.jobs.cfdp.real_peers FOLDER LIBRARY [SEED]

It is a process of its own, since LibreCube's threads cannot be stopped.
"""

import json
import os
import random
import sys
import time
import traceback
from pathlib import Path

from gsd.packet.cfdp import pdus
from tests.processes import wait_for
from tests.station.jobs.cfdp.libraries import LIBRARIES, Lane, Modem
from tests.station.jobs.real_station import Station

PATIENCE_S = 240
BIT_RATE, SIZE_BYTES = 19200, 30_000


def linked(folder, library, bit_rate, loss, seed=0):
    """The lanes, the satellite with its files in the process's folder, and a station that is not yet started."""
    (files := folder / "satellite").mkdir(parents=True)
    os.chdir(files)
    up, down = Lane(bit_rate, loss, f"up {seed}"), Lane(bit_rate, loss, f"down {seed}")
    satellite = LIBRARIES[library](2, 1, files, down)
    up.deliver = satellite.hear
    station = Station(
        folder, bit_rate, Modem(up, down).port, 'cfdp = { local_id = 1, remote_id = 2, framing = "bare" }'
    )
    return up, down, satellite, station


def data_in(lane):
    return [(head.sequence, pdu) for head, pdu in map(pdus.decode, list(lane.heard)) if isinstance(pdu, pdus.Data)]


def main(folder, library, seed=0):
    up, down, satellite, station = linked(folder, library, BIT_RATE, 0.1, seed)
    files = {name: random.Random(name).randbytes(size) for name, size in (("photo.jpg", SIZE_BYTES), ("log.txt", 900))}
    for name, body in files.items():
        Path(name).write_bytes(body)
    body = station.send("patch.bin", SIZE_BYTES, "--as", "new.bin")
    station.gsd("get", "--sat", "90001", "--path", "photo.jpg")
    station.start()
    try:
        wait_for(lambda: len(data_in(up)) > 30 and len(data_in(down)) > 30, PATIENCE_S)
        station.kill()
        assert not station.all_sent() and not station.inbox()
        station.start()
        wait_for(lambda: station.all_sent() and station.inbox(), PATIENCE_S)
        assert Path("new.bin").read_bytes() == body and station.inbox() == {"photo.jpg": files["photo.jpg"]}
        assert len({sequence for sequence, _ in data_in(up)}) == len({sequence for sequence, _ in data_in(down)}) == 1

        satellite.put("log.txt")
        wait_for(lambda: station.inbox() == files, PATIENCE_S)

        def listed():
            return {row["name"] for row in json.loads(station.gsd("dir", "--path", ".", "--format", "json"))}

        wait_for(lambda: {each.lstrip("/") for each in listed()} >= {"new.bin", *files} or time.sleep(3), PATIENCE_S)
        assert max(map(len, up.heard)) == 256
        assert up.lost and down.lost and json.loads(station.gsd("outbox", "--format", "json"))[0]["confirmed"]
    finally:
        station.kill()
    assert "Traceback" not in (folder / "gsd.log").read_text()
    print(json.dumps({"twice_bytes": sum(len(pdu.data) for _, pdu in data_in(up)) - SIZE_BYTES}))


def leave_after(work):
    try:
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    leave_after(lambda: main(Path(sys.argv[1]).absolute(), *sys.argv[2:]))

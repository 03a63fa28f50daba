"""`gsd run` against AMSAT's pi_pacsat, as a user would drive it. Run under `with-pacsat` as

    python -m tests.station.jobs.pacsat.real_server FOLDER BIT_RATE LOSS LARGE_BYTES

It fails unless every file arrives once and whole, and prints its times as JSON.
"""

import contextlib
import json
import os
import random
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from drivers.kiss_framing import Decoder, encode
from sim.files import header_items
from sim.hdlc import read_packet
from tests.processes import wait_for
from tests.station.jobs.real_station import Station

PATIENCE_S = 900
PROTOCOL = 'pacsat = { broadcast = "Q0SAT-11", bbs = "Q0SAT-12" }'
TO = "--to", "Q0FAR"


class Relay:
    """Between the daemon and its Dire Wolf. It loses frames, and can keep back every status after the first."""

    def __init__(self, loss):
        self._loss = loss
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.lost = {"up": 0, "down": 0}
        self.first_status_s = {}
        self.one_status_only = not loss
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        chances = {way: random.Random(way) for way in self.lost}
        while True:
            near = self._listener.accept()[0]
            far = socket.create_connection(("127.0.0.1", int(os.environ["PACSAT_KISS_PORT"])))
            for way, ends in (("up", (near, far)), ("down", (far, near))):
                threading.Thread(target=self._carry, args=(way, chances[way], *ends), daemon=True).start()

    def _carry(self, way, chance, source, target):
        decoder = Decoder()
        with contextlib.suppress(OSError):
            while data := source.recv(4096):
                for frame in decoder.feed(data):
                    if frame.command or self._passes(way, chance, read_packet(frame.data)):
                        target.sendall(encode(frame.data, frame.port, frame.command))
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def _passes(self, way, chance, packet):
        if chance.random() < self._loss:
            self.lost[way] += 1
            return False
        if packet and packet.to in ("PBLIST", "BBSTAT"):
            if self.one_status_only and packet.to in self.first_status_s:
                return False
            self.first_status_s.setdefault(packet.to, time.monotonic())
        return True


class Server:
    def __init__(self):
        self._folder = Path(os.environ["PACSAT_HOME"]) / "data/pacsat"

    def publish(self, name, body):
        wait_for((self._folder / "txt").exists)
        (scratch := self._folder / "txt" / f"{name}.tmp").write_bytes(body)
        scratch.rename(scratch.with_suffix(""))

    def files(self):
        """Each file's name and body, by its number."""
        found = {}
        for path in self._folder.glob("dir/*.act"):
            places, end = header_items(data := path.read_bytes())
            found[int(path.stem, 16)] = data[places[0x26]].decode(), data[end:]
        return found

    def part_bytes(self):
        return max((path.stat().st_size for path in self._folder.glob("upload/*.upload")), default=0)


def main(folder, bit_rate, loss, large_bytes):
    relay, server, times = Relay(loss), Server(), {}
    station = Station(folder, bit_rate, relay.port, PROTOCOL)
    # The server zips what is over 200 bytes.
    texts = {f"note{lines}.txt": b"".join(b"line %d\n" % n for n in range(lines)) for lines in (1, 20, 60, 200)}
    for name, text in texts.items():
        server.publish(name, text)
    bodies = {name: station.send(name, large_bytes // 5, *TO) for name in ("first.bin", "second.bin")}
    station.start()
    try:
        wait_for(lambda: station.all_sent() and station.inbox() == texts, PATIENCE_S)
        times["first_six_s"] = time.monotonic() - min(relay.first_status_s.values())
        relay.one_status_only = False

        bodies |= {
            "tiny.bin": station.send("tiny.bin", 17, *TO),
            "large.bin": station.send("large.bin", large_bytes, *TO),
        }
        wait_for(lambda: server.part_bytes() > large_bytes // 3, PATIENCE_S)
        station.kill()
        held_bytes = server.part_bytes()
        station.start()
        wait_for(lambda: server.part_bytes() > held_bytes + 1500, PATIENCE_S)
        began_s, from_bytes = time.monotonic(), server.part_bytes()
        wait_for(station.all_sent, PATIENCE_S)
        times["upload_bit_s"] = 8 * (large_bytes - from_bytes) / (time.monotonic() - began_s)
        files = server.files()
        assert sorted(each for each in files.values() if each[0].endswith(".bin")) == sorted(bodies.items())
        assert max(files) == min(files) + 7, "a number was given twice, so the upload began again"
        assert sum(name.endswith(".zip") for name, _ in files.values()) == 2

        station.gsd("get", max(files))
        began_s = time.monotonic()
        wait_for(lambda: station.inbox() == texts | {"large.bin": bodies["large.bin"]}, PATIENCE_S)
        times["download_bit_s"] = 8 * large_bytes / (time.monotonic() - began_s)

        def listed():
            return {row["file_id"]: row["name"] for row in json.loads(station.gsd("dir", "--format", "json"))}

        wait_for(lambda: listed() == {key: name for key, (name, _) in files.items()} or time.sleep(3), PATIENCE_S)
        assert all(relay.lost.values()) == bool(loss)
        times["dropped"] = json.loads(station.gsd("status", "--format", "json"))["state"]["dropped"]
    finally:
        station.kill()
    assert "Traceback" not in (folder / "gsd.log").read_text()
    print(json.dumps(times))


def start(peers, folder, bit_rate, loss, large_bytes):
    """The whole run, as a process whose last line of output is its times."""
    folder.mkdir()
    command = [sys.executable, peers / "with-pacsat", "--baud", bit_rate, sys.executable, "-m", __spec__.name]
    return subprocess.Popen(
        list(map(str, [*command, folder, bit_rate, loss, large_bytes])),
        cwd=Path(__file__).parents[4],
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))

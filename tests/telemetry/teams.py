"""A team's own decoder, in the shape that the Kaitai compiler gives, and a modem that plays a script."""

import sys

import tomlkit

DECODER = """
import os
from kaitaistruct import KaitaiStruct

class Beacon(KaitaiStruct):
    def __init__(self, _io, _parent=None, _root=None):
        self._io = _io
        print("chatter")
        self.kind = _io.read_bytes(1).decode()
        while self.kind == "H":
            pass
        if self.kind == "X":
            os._exit(1)
        self.battery_mv = _io.read_u2be()
        self.note = _io.read_bytes_full().decode()

    @property
    def battery_v(self):
        return self.battery_mv / 1000
"""

_MODEM = """
import os, socket, sys, time
with open(sys.argv[1], "a") as runs:
    print(os.getpid(), file=runs)
client = socket.create_server(("127.0.0.1", int(sys.argv[2]))).accept()[0]
first = len(open(sys.argv[1]).readlines()) == 1
for word in sys.argv[3:]:
    if word == "die":
        if first:
            sys.exit("\\x1b[31mno sound card")
    else:
        frame = bytes.fromhex(word).replace(b"\\xdb", b"\\xdb\\xdd").replace(b"\\xc0", b"\\xdb\\xdc")
        client.sendall(b"\\xc0\\0" + frame + b"\\xc0")
time.sleep(200)
"""


def beacon(battery_mv, note=""):
    return b"B" + battery_mv.to_bytes(2) + note.encode()


def write_decoder(folder):
    (path := folder / "beacon.py").write_text(DECODER)
    return str(path)


def modem(folder, port, *script):
    """Each of `script` is a frame, or "die" for its first run. Its process ids are written to `runs`."""
    words = [each if isinstance(each, str) else each.hex() for each in script]
    return {"command": [sys.executable, "-c", _MODEM, str(folder / "runs"), str(port), *words], "port": port}


def with_modem(live, files=False, **keys):
    """A simulated station that has yet to start, with no [tnc], and these keys in its entry."""
    station = live(start=False)
    settings = tomlkit.parse(station.config.read_text()).unwrap()
    del settings["tnc"]
    entry = settings["satellite"][0] | keys | ({} if files else {"pacsat": None})
    settings["satellite"] = [{key: value for key, value in entry.items() if value is not None}]
    station.config.write_text(tomlkit.dumps(settings))
    return station

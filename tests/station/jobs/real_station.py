"""A real `gsd run`, in a pass that has begun, with its TNC on a loopback port."""

import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path

from gsd.orbit.elements import Elements
from gsd.orbit.geometry import look
from gsd.orbit.site import Site

CONFIG = """
[station]
callsign = "Q0SIM"
latitude_deg = {latitude_deg}
longitude_deg = {longitude_deg}
state_dir = "state"
[elements]
sources = ["orbit.json"]
[radio]
transmit_bands_mhz = [[145.8, 146.0]]
afc = true
[uplink]
power_w = 1000
[tnc]
port = "tcp://127.0.0.1:{port}"
[mqtt]
listen = "127.0.0.1:0"
[web]
listen = "127.0.0.1:0"
[[transfers.fetch]]
to = "TXT"
[[satellite]]
norad_id = 90001
downlink_mhz = 435.1
uplink_mhz = 145.9
bit_rate = {bit_rate}
link = {{ power_w = 100 }}
{protocol}
"""


class Station:
    def __init__(self, folder, bit_rate, port, protocol):
        self.folder, self.daemon = folder, None
        self._program = os.environ.get("GSD_PROGRAM") or str(Path(sys.executable).with_name("gsd"))
        # High, so that one pass outlasts any run. The station stands where the satellite will soon be overhead.
        orbit = Elements.from_orbit(3000, 50, time.time(), norad_id=90001, name="OVERHEAD")
        below = look(orbit, Site(0, 0), [time.time() + 600])
        latitude_deg, longitude_deg = below.latitude_deg[0], below.longitude_deg[0]
        (folder / "orbit.json").write_text(json.dumps([orbit.to_omm()]))
        (folder / "gsd.toml").write_text(CONFIG.format(**locals()))

    def start(self):
        with (self.folder / "gsd.log").open("ab") as log:
            self.daemon = subprocess.Popen([self._program, "run", "-c", "gsd.toml"], cwd=self.folder, stderr=log)

    def kill(self):
        self.daemon.kill()
        self.daemon.wait()

    def gsd(self, *arguments):
        command = [self._program, *map(str, arguments), "-c", "gsd.toml"]
        return subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    def send(self, name, size_bytes, *flags):
        (self.folder / name).write_bytes(body := random.Random(name).randbytes(size_bytes))
        self.gsd("send", name, *flags)
        return body

    def all_sent(self):
        return all(json.loads(each.read_text())["state"] == "sent" for each in self.folder.glob("state/outbox/*.json"))

    def inbox(self):
        return {path.name: path.read_bytes() for path in self.folder.glob("state/inbox/*")}

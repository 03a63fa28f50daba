"""CFDP at 9600 baud with 256-byte frames, as a share of what the framing allows.

First the daemon in the simulator. Then, in real time on one model of the air and with a library as the satellite,
`gsd run` and that library itself as the ground end. That part takes about ten minutes.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

from gsd.clock import run_paced
from gsd.logs import start_logging
from tests.station.jobs.cfdp.libraries import LIBRARIES, Lane
from tests.station.jobs.cfdp.real_peers import leave_after, linked
from tests.station.jobs.link_trials import FRAMING_ALLOWS_BYTES_S, cfdp_share

_BODY = random.Random(1).randbytes(200_000)
_PATIENCE_S = 600


def real_time_share(folder, ground, library, way, loss):
    station = None
    if ground == "gsd":
        up, down, satellite, station = linked(folder, library, 9600, loss)
        lane, target = (up, Path("to.bin")) if way == "up" else (down, folder / "state/inbox/from.bin")
        Path("from.bin").write_bytes(_BODY)
        station.start()
        while not (folder / "gsd.log").exists() or "contact_started" not in (folder / "gsd.log").read_text():
            time.sleep(0.2)
        time.sleep(5)
        station.gsd("send", "satellite/from.bin", "--as", "to.bin") if way == "up" else satellite.put("from.bin")
    else:
        os.chdir(folder)
        lane, back, target = Lane(9600, loss, "up 0"), Lane(9600, loss, "down 0"), Path("to.bin")
        sender, receiver = LIBRARIES[library](1, 2, folder, lane), LIBRARIES[library](2, 1, folder, back)
        lane.deliver, back.deliver = receiver.hear, sender.hear
        Path("from.bin").write_bytes(_BODY)
        sender.put("from.bin", "to.bin")
    give_up_s = time.monotonic() + _PATIENCE_S
    while not (whole := target.exists() and target.read_bytes() == _BODY) and time.monotonic() < give_up_s:
        time.sleep(0.1)
    share = len(_BODY) / (time.monotonic() - lane.first_s) / FRAMING_ALLOWS_BYTES_S / (1 - loss)
    if station:
        station.kill()
    print(f"{share:.1%}" if whole else f"not whole after {_PATIENCE_S} s")


def main():
    start_logging(None, level="error")
    print("Each as a share of (1 - loss) times what the framing allows.")
    for way, loss in product(("up", "down"), (0, 0.1)):
        shares = [run_paced(cfdp_share(way, loss, seed=seed)) / (1 - loss) for seed in range(3)]
        print(f"simulator, {way}, {loss:.0%} loss: {min(shares):.1%} to {max(shares):.1%}", flush=True)
    ends = [("gsd", "up"), ("gsd", "down"), ("itself", "either way")]
    with tempfile.TemporaryDirectory() as scratch:
        runs = {}
        for library, (ground, way), loss in product(LIBRARIES, ends, (0, 0.1)):
            arguments = map(str, (tempfile.mkdtemp(dir=scratch), ground, library, way, loss))
            command = [sys.executable, "-m", __spec__.name, *arguments]
            runs[f"{library} with {ground}, {way}, {loss:.0%} loss"] = subprocess.Popen(
                command, stdout=subprocess.PIPE, text=True
            )
            time.sleep(2)
        for name, run in runs.items():
            print(f"{name}: {run.communicate()[0].strip()}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        leave_after(lambda: real_time_share(Path(sys.argv[1]), *sys.argv[2:5], float(sys.argv[5])))
    main()

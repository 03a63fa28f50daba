"""Throughput through AMSAT's real server, in real time, with the whole of what the tests do. Needs GSD_PEERS."""

import json
import os
import sys
import tempfile
from pathlib import Path

from tests.station.jobs.pacsat import real_server

LINKS = [(9600, 0), (9600, 0.1), (1200, 0), (1200, 0.1)]


def main():
    if not (peers := os.environ.get("GSD_PEERS")):
        sys.exit("Set GSD_PEERS to the folder that holds with-pacsat.")
    with tempfile.TemporaryDirectory() as folder:
        runs = [real_server.start(Path(peers), Path(folder, str(at)), *link, 30_000) for at, link in enumerate(LINKS)]
        for (bit_rate, loss), run in zip(LINKS, runs, strict=True):
            output = run.communicate()[0]
            if run.returncode:
                print(f"{bit_rate} baud, {loss:.0%} lost: failed\n{output}")
                continue
            times = json.loads(output.splitlines()[-1])
            print(
                f"{bit_rate} baud, {loss:.0%} lost: 12 kB up and four files down {times['first_six_s']:.1f} s after "
                f"the first beacon; {times['upload_bit_s']:.0f} bit/s up, {times['download_bit_s']:.0f} down",
                flush=True,
            )


if __name__ == "__main__":
    main()

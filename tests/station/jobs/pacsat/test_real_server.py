import os
import signal

import pytest

from tests.station.jobs.pacsat import real_server

# Bit rate, share of frames lost, and the large file. The air is in real time, so at 1200 baud 30 kB is left to bench/.
LINKS = [(9600, 0, 30_000), (9600, 0.1, 30_000), (1200, 0, 4_500)]


@pytest.mark.timeout(580)
def test_files_go_both_ways_through_amsats_server(peers, need, tmp_path):
    """On a link with no loss the first six files need no beacon but the first."""
    for program in ("gcc", "zip", "direwolf"):
        need(program)
    runs = {link: real_server.start(peers, tmp_path / str(number), *link) for number, link in enumerate(LINKS)}
    try:
        outputs = {link: run.communicate()[0] for link, run in runs.items()}
    finally:
        for run in runs.values():
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)
    print(*outputs.values())
    assert {link: output for link, output in outputs.items() if runs[link].returncode} == {}

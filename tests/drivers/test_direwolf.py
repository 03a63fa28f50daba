import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("loss", [0, pytest.param(0.1, marks=pytest.mark.timeout(560))])
def test_an_upload_with_dire_wolfs_ax25_as_the_peer(need, tmp_path, loss):
    run_apart(need, "direwolf_link", tmp_path, str(loss))


def test_dire_wolf_reports_its_queue_and_is_handed_little_while_it_is_stopped(need, tmp_path):
    run_apart(need, "direwolf_queue", tmp_path)


def run_apart(need, module, *arguments):
    need("direwolf")
    # Dire Wolf listens on every interface, so it gets a network of its own where that is allowed.
    apart = [need("unshare"), "-rn", "sh", "-c", f'{need("ip")} link set lo up && exec "$@"', "sh"]
    if subprocess.run([*apart, "true"], capture_output=True).returncode:
        apart = []
    command = [*apart, sys.executable, "-m", f"tests.drivers.{module}", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert result.returncode == 0, result.stdout + result.stderr

import asyncio
import gc
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gsd.clock import run_paced
from gsd.logs import LogFormat, start_logging
from tests.processes import Live, Mosquitto

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
start_logging(LogFormat.console)
# Simulated passes make millions of short-lived objects.
gc.set_threshold(20_000)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run `async def` tests in virtual time, or on the wall clock when marked `realtime`."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    arguments = {name: pyfuncitem.funcargs[name] for name in inspect.signature(pyfuncitem.obj).parameters}
    run = asyncio.run if pyfuncitem.get_closest_marker("realtime") else run_paced
    run(pyfuncitem.obj(**arguments))
    return True


def pytest_collection_modifyitems(items):
    """Tests with a time limit of their own wait for minutes of real air. Each goes early in one worker's share."""
    slow = [each for each in items if each.get_closest_marker("timeout")]
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    total, items[:] = len(items), [each for each in items if each not in slow]
    for number, item in enumerate(slow[:workers]):
        items.insert(number * total // workers + 1, item)
    items += slow[workers:]


def _missing(what):
    if os.environ.get("GSD_NO_SKIPS"):
        pytest.fail(f"needs {what}, and GSD_NO_SKIPS is set")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def field_data():
    """The folder of real element files and off-air captures."""
    folder = os.environ.get("GSD_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        _missing("field data (GSD_FIELD_DATA)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def peers():
    """The folder of programs that we did not write."""
    folder = os.environ.get("GSD_PEERS")
    if not folder or not Path(folder).is_dir():
        _missing("other people's programs (GSD_PEERS)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def axe():
    """The `axe.min.js` of npm's package axe-core."""
    path = Path(os.environ.get("GSD_AXE", ""))
    return path if path.is_file() else _missing("axe-core (GSD_AXE)")


@pytest.fixture(scope="session")
def need():
    """`need("rigctl")` is that program's path; without it the test is skipped by name."""
    search_path = os.environ.get("PATH", "") + ":/usr/sbin:/sbin"
    return lambda program: shutil.which(program, path=search_path) or _missing(program)


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """Keep every test away from the user's real config and state."""
    home = tmp_path_factory.getbasetemp() / f"home-{os.urandom(6).hex()}"
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "config"))
    monkeypatch.setenv("XDG_STATE_HOME", str(home / "state"))
    monkeypatch.setenv("GSD_CATALOGUE", "none")  # Nothing is downloaded.
    for name in ("GSD_CONFIG", "STATE_DIRECTORY", "NOTIFY_SOCKET", "CREDENTIALS_DIRECTORY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def gsd(tmp_path):
    """Run the real command in `tmp_path`. Fails on a traceback, or on an exit code other than `code`."""

    def run(*arguments, code=0, **options):
        command = [sys.executable, "-m", "gsd", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == code, result.stderr
        return result

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start a program in `tmp_path`, with its output in `process.log`. It is ended after the test."""
    started = []

    def spawn(*command, **options):
        command = [sys.executable, "-m", *command] if command[0] == "gsd" else command
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, cwd=tmp_path, **options)
        process.log = log
        started.append(process)
        return process

    yield spawn
    for process in reversed(started):
        process.kill()
        process.wait()
    for process in started:
        assert "Traceback" not in process.log.read_text(errors="replace"), process.log.read_text(errors="replace")


@pytest.fixture
def mosquitto(need, spawn, tmp_path):
    return lambda *settings: Mosquitto(need("mosquitto"), spawn, tmp_path, settings)


@pytest.fixture
def live(spawn, tmp_path):
    """`live()` is a real daemon process on the ptys of a real `gsd sim station`."""
    return lambda name="station", **options: Live(spawn, tmp_path / name, **options)

"""`gsd run`."""

import asyncio
import contextlib
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from gsd import __version__
from gsd.api.commands import Command
from gsd.cli.options import LAST_CONFIG, ConfigOption, StateDirOption, catalogue_sources, require_config
from gsd.clock import SystemClock
from gsd.config.load import load_config
from gsd.config.model import Config
from gsd.errors import GsdError, InputError
from gsd.identify.candidates import station_library
from gsd.logs import LogFormat, log, start_logging
from gsd.orbit.library import ElementLibrary
from gsd.paths import state_directory
from gsd.serve.services import Services
from gsd.station.checks import fatal_problems
from gsd.station.core.lock import exclusive_ports, exclusive_state
from gsd.station.core.systemd import notify
from gsd.station.daemon import STOP_S, Daemon, favour_the_loop
from gsd.station.devices.interlock import standing_reasons
from gsd.web.own_config import OwnConfig

# Whatever hangs, such as a write to a dying card, the process is gone before the unit's TimeoutStopSec.
EXIT_S = STOP_S + 5
# Once the devices are safe, only a thread can be left to wait for.
_THREADS_S = 4.0


def run_command(
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    log_format: Annotated[
        LogFormat | None, typer.Option("--log-format", help="Console on a terminal, else JSON, if left out.")
    ] = None,
) -> None:
    """Run the station until SIGTERM or Ctrl-C. SIGHUP reloads the config."""
    run_station(config, state_dir, log_format)


def run_station(
    config: Path | None, state_dir: Path | None, log_format: LogFormat | None, first: Command | None = None
) -> None:
    """If the `first` command is refused, the station stops."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    path, loaded = require_config(config)
    folder = state_directory(state_dir, loaded.station.state_dir)
    library = _require_sound(path, loaded, folder)
    start_logging(log_format)
    favour_the_loop()
    with exclusive_state(folder):
        with contextlib.suppress(OSError):
            (folder / LAST_CONFIG).unlink(missing_ok=True)
            (folder / LAST_CONFIG).symlink_to(path.absolute())
        asyncio.run(_Runner(path, loaded, folder, first, library).run())


def _require_sound(path: Path, config: Config, state_dir: Path) -> ElementLibrary:
    """Returns the elements that it has read, so that the daemon need not read them again."""
    library = station_library(config, state_dir, SystemClock())
    if problems := fatal_problems(config, state_dir, library):
        raise InputError(
            "\n".join(problem if problem.startswith("/") else f"{path}: {problem}" for problem in problems)
        )
    return library


def _exit_within(limit_s: float, status: int) -> None:
    backstop = threading.Timer(limit_s, os._exit, [status])
    backstop.daemon = True
    backstop.start()


class _Runner:
    def __init__(
        self, path: Path, config: Config, state_dir: Path, first: Command | None, library: ElementLibrary
    ) -> None:
        self._library = library
        self._first = first
        self._path = path
        self._config = config
        self._state_dir = state_dir
        self._signals = asyncio.Queue[int]()

    async def run(self) -> None:
        # Enough that the threads stuck on a hung disk leave some for making tables and opening ports.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(32))
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._signalled, number)
        config: Config | None = self._config
        status = 1
        try:
            while config is not None:
                self._config = config
                config = await self._run_once(config)
            status = 0
        finally:
            _exit_within(_THREADS_S, status)
        log.info("stopped", message="Stopped.")

    def _signalled(self, number: int) -> None:
        if number != signal.SIGHUP:
            notify("STOPPING=1")
            # For a unit with a shorter TimeoutStopSec.
            notify(f"EXTEND_TIMEOUT_USEC={round((EXIT_S + 5) * 1e6)}")
            _exit_within(EXIT_S, 1)
        self._signals.put_nowait(number)

    async def _run_once(self, config: Config) -> Config | None:
        """Returns the config to go on with, or None to end."""
        with exclusive_ports(config) as self._own_ports:
            reload = partial(os.kill, os.getpid(), signal.SIGHUP)
            own = OwnConfig(self._path.absolute(), self._state_dir, catalogue_sources(None), reload)
            services, refusal = Services(config, self._state_dir, own), None
            daemon = Daemon(config, self._state_dir, SystemClock(), services, self._library)
            with services.running(daemon.gateway):
                places: dict[str, Any] = {
                    "dashboard": services.web_url,
                    "broker": services.broker_url,
                    "state_dir": str(self._state_dir),
                }
                where = f" The dashboard is at {services.web_url}" if services.web_url else ""
                log.info("started", message=f"gsd {__version__} is running.{where}", **places)
                if reasons := standing_reasons(config):
                    log.warning("receive_only", message=f"Nothing will be sent: {'; '.join(reasons)}.")
                notify("READY=1")
                async with asyncio.TaskGroup() as tasks:
                    running = tasks.create_task(daemon.run())
                    # Cancelled before its first step, it would not make the devices safe.
                    await asyncio.sleep(0)
                    refusal = await self._obey_first(daemon)
                    following = None if refusal else await self._next_config(daemon)
                    running.cancel()
        if refusal:
            raise InputError(refusal)
        return following

    async def _obey_first(self, daemon: Daemon) -> str | None:
        command, self._first = self._first, None
        if command is None:
            return None
        reply = await asyncio.wrap_future(daemon.gateway.submit(command))
        return None if reply.ok else reply.message

    async def _next_config(self, daemon: Daemon) -> Config | None:
        while await self._signals.get() == signal.SIGHUP:
            try:
                config = await asyncio.to_thread(self._reread)
            except GsdError as error:
                daemon.alerts.update("config", f"The new config is refused, and the old one kept. {error}", "warning")
                continue
            daemon.alerts.update("config", None)
            daemon.alerts.event("config_reloaded", "The config is read again.")
            return config
        return None

    def _reread(self) -> Config:
        config = load_config(self._path)
        if config.station.state_dir != self._config.station.state_dir:
            raise InputError("station.state_dir changes only with a restart.")
        library = _require_sound(self._path, config, self._state_dir)
        with exclusive_ports(config, self._own_ports):
            self._library = library
            return config

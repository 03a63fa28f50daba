"""Real processes on loopback. Waits are for a condition, and long enough for a slow machine."""

import contextlib
import json
import re
import socket
import time
import urllib.error
import urllib.request

from gsd.api import control_socket
from gsd.errors import GsdError
from gsd.web.listener import free_address


def wait_for(condition, patience_s=90):
    deadline_s = time.monotonic() + patience_s
    while time.monotonic() < deadline_s:
        with contextlib.suppress(OSError, GsdError, LookupError, TypeError):
            if result := condition():
                return result
        time.sleep(0.1)
    raise AssertionError(f"waited in vain; the last answer was {condition()!r}")


def fetch(url, body=None, tls=None, **headers):
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode(), headers)
    try:
        with urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        ).open(request) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def free_port():
    return int(free_address(0).partition(":")[2])


def wait_for_port(port):
    wait_for(lambda: socket.create_connection(("127.0.0.1", port)).close() is None)


class Mosquitto:
    def __init__(self, program, spawn, folder, settings):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = ["user root", f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
        (path := folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self._start = lambda: spawn(program, "-c", path)
        self.start()

    def start(self):
        self.process = self._start()
        wait_for_port(self.port)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Live:
    """`settings` are lines to add under each table's name."""

    def __init__(self, spawn, folder, rise_in=-20, start=True, **settings):
        self._spawn, self.folder, self.config, self.state = spawn, folder, folder / "gsd.toml", folder / "state"
        self.sim = spawn("gsd", "sim", "station", folder, "--rise-in", rise_in)
        wait_for(self.config.exists)
        text = re.sub(r'listen = ".*"', 'listen = "127.0.0.1:0"', self.config.read_text())
        for table, lines in settings.items():
            text = (
                text.replace(f"[{table}]\n", f"[{table}]\n{lines}\n")
                if f"[{table}]\n" in text
                else f"{text}\n[{table}]\n{lines}\n"
            )
        self.config.write_text(text)
        if start:
            self.start()

    def start(self, **options):
        self.daemon = self._spawn("gsd", "run", "-c", self.config, **options)
        self.url = wait_for(lambda: self.status()["state"] and self.status()["web_url"])

    def status(self):
        return json.loads(control_socket.ask(self.state, control_socket.SNAPSHOT))

    def alerts(self):
        """Whether this machine has NTP is not up to the test."""
        return {each["key"]: each["message"] for each in self.status()["alerts"] if each["key"] != "clock"}

"""Everything that faces outwards, on one thread beside the station: broker, bridge, page and control socket."""

import asyncio
import contextlib
import importlib
import socket
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from pathlib import Path

from gsd.api import control_socket
from gsd.api.gateway import Gateway
from gsd.api.messages import Message
from gsd.api.requests import MAX_MESSAGE_BYTES, answer
from gsd.api.snapshot import Snapshot
from gsd.config.model import Config
from gsd.errors import GsdError
from gsd.memory import release_freed
from gsd.mqtt.backlog import Backlog
from gsd.mqtt.bridge import Bridge
from gsd.mqtt.home_assistant import discovery
from gsd.mqtt.mirror import Mirror
from gsd.serve.recent import Recent
from gsd.serve.thread import in_background, keep_running
from gsd.web.listener import open_listener, url_of
from gsd.web.own_config import OwnConfig

_RETRY_PORT_S = 5.0
_SIGN_OFF_S = 1.0
_STOP_S = 1.8

_Service = Callable[[], Awaitable[object]]


class Services:
    """The station's `Publisher`. Making one raises InputError for a secret or certificate that is missing or bad."""

    def __init__(self, config: Config, state_dir: Path, own_config: OwnConfig | None = None) -> None:
        config.mqtt.password()
        config.web.secret()
        config.mqtt.tls_context()
        config.web.tls_context()
        self._config = config
        self._state_dir = state_dir
        self._own_config = own_config
        self._recent = Recent(state_dir)
        """Made anew for each run, whose loop it belongs to."""
        self._for_broker = Backlog()
        self._for_page = Backlog()
        self._page_listener: socket.socket | None = None
        self.web_url: str | None = None
        """Known inside `running`; None while the port is taken."""
        self.broker_url = config.mqtt.url

    def publish(self, topic: str, message: Message) -> None:
        self._for_broker.put(topic, message)
        self._for_page.put(topic, message)

    @contextlib.contextmanager
    def running(self, gateway: Gateway) -> Iterator[None]:
        with contextlib.ExitStack() as sockets:
            services: dict[str, _Service] = {}
            broker_problem = None
            if self._config.mqtt.url is None:
                services["broker"], broker_problem = self._embed_broker(sockets)
            mqtt = self._config.mqtt.model_copy(update={"url": self.broker_url})
            config, name = self._config, self._config.station.topic_name
            sensors = list(discovery(config)) if mqtt.home_assistant else []
            bridge, mirror = Bridge(mqtt, name, gateway, self._for_broker, sensors), Mirror(name)
            self._open_page(sockets, gateway)
            services["bridge"] = partial(bridge.run, broker_problem)
            services["mirror"] = partial(mirror.run, mqtt)
            services["feed"] = partial(self._feed_page, mirror)
            self._recent = Recent(self._state_dir)
            services["recent"] = self._recent.run
            services["page"] = partial(self._serve_page, sockets, gateway, mirror)
            services["control"] = partial(self._serve_control, self._open_control(sockets), sockets, gateway)
            if config.network.enabled:
                from gsd.network.member import Member
                from gsd.plan.changeover import changeover_s

                services["network"] = partial(Member(config.network, name, changeover_s(config), gateway).run, mqtt)
            with in_background(partial(_run, services, bridge, self._recent), _STOP_S):
                yield

    def _embed_broker(self, sockets: contextlib.ExitStack) -> tuple[_Service, str | None]:
        from gsd.mqtt.broker import EmbeddedBroker  # A station with a broker of its own saves the memory.

        problem = None
        try:
            listener = open_listener(self._config.mqtt.listen, "mqtt.listen, or name your own broker by mqtt.url")
        except GsdError as error:
            listener = open_listener("127.0.0.1:0", "mqtt.listen")
            problem = f"{error} For now the broker is at {url_of(listener, 'mqtt')}."
        self.broker_url = url_of(sockets.enter_context(listener), "mqtt")
        password = self._config.mqtt.password()
        return lambda: EmbeddedBroker(password).serve(listener), problem

    def _open_page(self, sockets: contextlib.ExitStack, gateway: Gateway) -> None:
        try:
            self._page_listener = sockets.enter_context(open_listener(self._config.web.listen, "web.listen"))
        except GsdError as error:
            gateway.report("web", f"There is no dashboard. {error}")
        else:
            self.web_url = url_of(self._page_listener, self._config.web.scheme) + "/"
            gateway.report("web", None)

    async def _serve_page(self, sockets: contextlib.ExitStack, gateway: Gateway, mirror: Mirror) -> None:
        while self._page_listener is None:
            await asyncio.sleep(_RETRY_PORT_S)
            self._open_page(sockets, gateway)
        # The web server takes 14 MB and a fifth of a second, so it is loaded for the first visitor.
        await _until_readable(self._page_listener)
        server = await asyncio.to_thread(importlib.import_module, "gsd.web.server")
        release_freed()
        await server.Dashboard(self._config.web, mirror, gateway, self._own_config).serve(self._page_listener)

    async def _feed_page(self, mirror: Mirror) -> None:
        """The page, `/healthz` and `/metrics` get what the broker gets, but not through it."""
        name = self._config.station.topic_name
        mirror.note_status(name, "online")

        def tell(batch: list[tuple[str, Message]]) -> None:
            for topic, message in batch:
                mirror.note(name, topic, message)
                self._recent.note(message)

        for topic, message in await self._recent.recall():
            mirror.note(name, topic, message)
        try:
            tell(self._for_page.take())
            while True:
                tell(await self._for_page.next_batch())
        finally:
            tell(self._for_page.take())
            mirror.note_status(name, "offline")

    def _open_control(self, sockets: contextlib.ExitStack) -> socket.socket | None:
        with contextlib.suppress(OSError):  # A full disk has an alert of its own, and the socket is tried again.
            return sockets.enter_context(control_socket.listen(self._state_dir))
        return None

    async def _serve_control(
        self, listener: socket.socket | None, sockets: contextlib.ExitStack, gateway: Gateway
    ) -> None:
        limit_bytes = 2 * self._config.transfers.max_upload_bytes + MAX_MESSAGE_BYTES

        async def respond(word: str, payload: bytes) -> str:
            if word == control_socket.RELOAD:
                # After the answer has gone, since a reload ends this service.
                if self._own_config:
                    asyncio.get_running_loop().call_later(0.1, self._own_config.reload)
                return "{}"
            if word == control_socket.SNAPSHOT:
                latest = self._for_broker.latest.copy()
                return Snapshot.of(latest, gateway.utc_s(), self.web_url, self.broker_url).model_dump_json()
            return (await answer(gateway, word, payload, limit_bytes)).model_dump_json()

        while listener is None:
            await asyncio.sleep(_RETRY_PORT_S)
            listener = self._open_control(sockets)
        await control_socket.serve(listener, respond, limit_bytes)


async def _until_readable(listener: socket.socket) -> None:
    loop, visited = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(descriptor := listener.fileno(), visited.set)
    try:
        await visited.wait()
    finally:
        loop.remove_reader(descriptor)


async def _run(services: dict[str, _Service], bridge: Bridge, recent: Recent, stop: asyncio.Event) -> None:
    async with asyncio.TaskGroup() as group:
        tasks = {name: group.create_task(keep_running(name, service)) for name, service in services.items()}
        await stop.wait()
        tasks["feed"].cancel()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_SIGN_OFF_S):
                await bridge.sign_off()
        # Time for `offline` to reach the open pages and the broker's other clients.
        await asyncio.sleep(0.05)
        await recent.close()
        for task in tasks.values():
            task.cancel()

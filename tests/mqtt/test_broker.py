"""The embedded broker, against Mosquitto's clients and packets written out by hand."""

import asyncio
import socket
import subprocess

import pytest

from gsd.mqtt.broker import EmbeddedBroker
from gsd.serve.thread import in_background
from gsd.web.listener import open_listener
from tests.processes import wait_for


@pytest.fixture
def port():
    async def serve(stop):
        serving = asyncio.create_task(EmbeddedBroker(None).serve(listener))
        await stop.wait()
        serving.cancel()

    with open_listener("127.0.0.1:0", "") as listener, in_background(serve, 1):
        yield listener.getsockname()[1]


@pytest.fixture
def publish(need, port):
    def run(topic, lines, *flags):
        command = [need("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(port), "-t", topic, "-l", *flags]
        subprocess.run(command, input="\n".join(map(str, lines)) + "\n", text=True, check=True)

    return run


@pytest.fixture
def listen(need, spawn, port, publish):
    """Gives the process, and what it has heard since it was ready."""
    publish("ready", ["yes"], "-r")

    def start(*flags):
        process = spawn(need("mosquitto_sub"), "-h", "127.0.0.1", "-p", port, "-v", "-t", "#", *flags)
        wait_for(lambda: "ready yes" in process.log.read_text())
        return process, lambda: [line for line in process.log.read_text().splitlines() if line != "ready yes"]

    return start


def field(text):
    return len(text).to_bytes(2) + text.encode()


def packet(kind, body=b""):
    return bytes([kind, len(body)]) + body


def connect(port, name, will=None):
    client = socket.create_connection(("127.0.0.1", port), 60)
    flags, more = (b"\x06", field(will) + field("gone")) if will else (b"\x02", b"")
    client.sendall(packet(0x10, field("MQTT") + b"\x04" + flags + bytes(2) + field(name) + more))
    assert client.recv(4) == b"\x20\x02\x00\x00"
    return client


@pytest.mark.parametrize("qos", "012")
def test_all_that_was_published_before_a_disconnect_is_delivered_in_order(listen, publish, qos):
    _, heard = listen("-q", qos)
    for first in (0, 50):
        publish("n", range(first, first + 50), "-q", qos, "-i", "the-same")
    wait_for(lambda: len(heard()) >= 100)
    assert heard() == [f"n {number}" for number in range(100)]


def test_a_client_need_not_wait_for_its_acknowledgements_and_a_repeat_at_qos_2_is_dropped(listen, port):
    _, heard = listen()
    with connect(port, "hasty", will="will") as client:
        burst = [packet(0x32, field("n") + (number + 1).to_bytes(2) + b"%d" % number) for number in range(50)]
        twice = [packet(kind, field("n") + b"\x01\x00once") for kind in (0x34, 0x3C)]
        client.sendall(b"".join([*burst, *twice, packet(0xE0)]))
    with connect(port, "hasty") as client:
        client.sendall(packet(0x30, field("n") + b"end"))
        wait_for(lambda: "n end" in heard())
    assert heard() == [f"n {each}" for each in (*range(50), "once", "end")]


def test_a_second_client_takes_over_the_id_and_the_first_is_closed(listen, publish, port):
    _, witnessed = listen()
    with connect(port, "one", will="will") as first:
        _, heard = listen("-i", "one")
        assert first.recv(1) == b""
    publish("n", ["after"])
    wait_for(lambda: "n after" in heard() and "n after" in witnessed())
    assert (witnessed(), heard()) == (["will gone", "n after"], ["n after"])


def test_a_retained_will_is_no_command(listen):
    _, heard = listen()
    for topic in ("gsd/a/command/inhibit", "gsd/a/status"):
        process, _ = listen("--will-topic", topic, "--will-payload", "{}", "--will-retain")
        process.kill()
        process.wait()
    assert wait_for(heard) == ["gsd/a/status {}"]
    assert wait_for(listen()[1]) == ["gsd/a/status {}"]


def test_a_new_client_gets_only_what_it_asks_for_and_seats_are_used_again(listen, port):
    listen()
    for number in range(70):
        with connect(port, f"client-{number}") as client:
            client.sendall(packet(0xC0))
            assert client.recv(99) == packet(0xD0)


@pytest.mark.parametrize("body", [field("a/#"), field(""), b"\x00\x09a", b"\x00\x01\xff"])
def test_a_malformed_publish_ends_that_client_alone(listen, port, body):
    _, heard = listen()
    with connect(port, "clumsy", will="will") as client:
        client.sendall(packet(0x30, body))
        assert client.recv(1) == b""
    assert wait_for(heard) == ["will gone"]

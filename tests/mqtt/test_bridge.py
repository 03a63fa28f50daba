import asyncio
import json
import os
import signal
import ssl
import subprocess

import pytest

from gsd.config.services import MqttConfig
from gsd.mqtt.client import stay_connected
from tests.processes import fetch, wait_for

PASSWORD = "correct-horse-battery"


@pytest.fixture
def client(need):
    class Client:
        def __init__(self, url, *login):
            self._flags = ["-h", "127.0.0.1", "-p", url.rpartition(":")[2], *map(str, login)]

        def command(self, program, *arguments):
            return [need(program), *self._flags, *arguments]

        def retained(self, topic):
            return subprocess.run(
                self.command("mosquitto_sub", "-t", topic, "-C", "1", "-W", "1"), capture_output=True, text=True
            ).stdout.strip()

        def publish(self, topic, payload, *flags):
            subprocess.run(self.command("mosquitto_pub", "-t", topic, "-m", payload, "-q", "1", *flags), check=True)

    return Client


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_topics_commands_and_the_last_will(live, mosquitto, client, spawn, broker):
    own = f'url = "{mosquitto().url}"\n' if broker == "mosquitto" else ""
    station = live(mqtt=f"{own}commands = true\nhome_assistant = true")
    mqtt = client(station.status()["broker_url"])
    wait_for(lambda: mqtt.retained("gsd/q0sim/status") == "online")
    for topic in ("state", "schedule", "transfers", "alerts", "device/radio"):
        assert json.loads(wait_for(lambda topic=topic: mqtt.retained(f"gsd/q0sim/{topic}")))
    discovery = json.loads(wait_for(lambda: mqtt.retained("homeassistant/sensor/+/+/config")))
    assert discovery.keys() >= {"unique_id", "state_topic", "value_template", "device"}
    everything = spawn(*mqtt.command("mosquitto_sub", "-v", "-t", "gsd/#"))
    wait_for(lambda: all(f"gsd/q0sim/{topic} " in everything.log.read_text() for topic in ("track", "frame")))
    mqtt.publish("gsd/q0sim/command/abort", "{}", "-r")
    mqtt.publish("gsd/q0sim/command/point", "{nonsense")
    mqtt.publish("gsd/q0sim/command/inhibit", '{"request_id": "mine"}')
    wait_for(lambda: '"request_id":"mine","ok":true' in everything.log.read_text())
    assert '"command":"point","request_id":null,"ok":false' in everything.log.read_text()
    assert station.status()["state"]["activity"] == "contact", "a retained command is ignored"
    if own:
        station.daemon.kill()
        wait_for(lambda: mqtt.retained("gsd/q0sim/status") == "offline")


def test_tls_a_password_and_a_broker_that_comes_late_and_restarts(need, live, mosquitto, client, spawn, tmp_path):
    key, certificate, passwords = tmp_path / "key.pem", tmp_path / "cert.pem", tmp_path / "passwords"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [need("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    subprocess.run([need("mosquitto_passwd"), "-c", "-b", passwords, "q0sim", PASSWORD], check=True)
    broker = mosquitto(f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}")
    mqtt = client(broker.url, "--cafile", certificate, "-u", "q0sim", "-P", PASSWORD)
    broker.kill()
    station = live(
        start=False,
        mqtt=f'url = "{broker.url.replace("mqtt", "mqtts")}"\nusername = "q0sim"\nca_file = "{certificate}"',
    )
    station.start(env=os.environ | {"GSD_MQTT_PASSWORD": PASSWORD})
    for _ in range(2):
        wait_for(lambda: "out of reach" in station.alerts()["broker"] and station.status()["track"])
        broker.start()
        wait_for(lambda: mqtt.retained("gsd/q0sim/schedule") and mqtt.retained("gsd/q0sim/status") == "online")
        wait_for(lambda: not station.alerts())
        everything = spawn(*mqtt.command("mosquitto_sub", "-v", "-t", "#"))
        wait_for(lambda log=everything.log: "gsd/q0sim/state" in log.read_text())
        mqtt.publish("gsd/q0sim/command/inhibit", "{}")
        wait_for(lambda log=everything.log: "takes no commands over MQTT" in log.read_text())
        assert PASSWORD not in everything.log.read_text() + station.daemon.log.read_text()
        broker.kill()
    assert not station.status()["state"]["inhibited"]


def test_a_broker_that_hangs_raises_an_alert_and_the_pass_goes_on(live, mosquitto):
    broker = mosquitto()
    station = live(mqtt=f'url = "{broker.url}"')
    wait_for(lambda: station.status()["track"])
    broker.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: station.alerts()["broker"] and station.status()["transfers"]["inbox"])
    broker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: not station.alerts())


def test_the_embedded_broker_checks_its_password(live, client):
    station = live(rise_in=3000, start=False)
    station.start(env=os.environ | {"GSD_MQTT_PASSWORD": PASSWORD})
    url = station.status()["broker_url"]
    wait_for(lambda: client(url, "-u", "any", "-P", PASSWORD).retained("gsd/q0sim/status") == "online")
    assert not client(url).retained("gsd/q0sim/status") and not client(url, "-u", "any", "-P", "wrong").retained("#")


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_a_battery_monitor_may_retain_its_measure(live, mosquitto, client, broker):
    own = mosquitto().url if broker == "mosquitto" else None
    if own:
        client(own).publish("gsd/q0sim/measure/battery_wh", "77", "-r")
    station = live(rise_in=3000, mqtt=f'url = "{own}"' if own else "", energy="daily_budget_wh = 50")
    mqtt = client(station.status()["broker_url"])
    wait_for(lambda: mqtt.retained("gsd/q0sim/status") == "online")
    wait_for(lambda: not own or station.status()["state"]["energy"]["battery_wh"] == 77)
    mqtt.publish("gsd/q0sim/measure/battery_wh", "55", "-r")
    wait_for(lambda: station.status()["state"]["energy"]["battery_wh"] == 55)


def test_a_broker_that_refuses_everything_raises_an_alert_and_the_page_lives(live, mosquitto, tmp_path):
    (rules := tmp_path / "acl").write_text("topic read #\n")
    station = live(rise_in=3000, mqtt=f'url = "{mosquitto("allow_anonymous true", f"acl_file {rules}").url}"')
    assert "not authorized (0x87)" in wait_for(lambda: station.alerts()["broker"])
    wait_for(lambda: "not authorized" in fetch(station.url + "api/topic/alerts")[1])
    assert fetch(station.url + "healthz")[0] == 200
    assert 'gsd_up{station="q0sim"} 1.0' in fetch(station.url + "metrics")[1]


def test_the_brokers_largest_packet_is_kept_to_and_named(live, mosquitto, client):
    broker = mosquitto("allow_anonymous true", "max_packet_size 8000")
    (mqtt := client(broker.url)).publish("gsd/q0sim/pass", "stale", "-r")
    station = live(rise_in=3000, mqtt=f'url = "{broker.url}"')
    assert "Maximum Packet Size of 8000 bytes" in wait_for(lambda: station.alerts()["broker"])
    wait_for(lambda: "Maximum Packet Size" in mqtt.retained("gsd/q0sim/alerts"))
    wait_for(lambda: not mqtt.retained("gsd/q0sim/pass"))
    assert "connection was lost" not in station.daemon.log.read_text()


def test_check_sends_home_assistant_to_mosquitto(gsd, live):
    station = live(start=False, mqtt="home_assistant = true")
    assert "MQTT 5" in (notes := gsd("check", "-c", station.config).stderr) and "Mosquitto" in notes


@pytest.mark.realtime
async def test_an_untrusted_certificate_is_told_with_the_reason_and_the_fix(need, mosquitto, tmp_path, monkeypatch):
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1\n")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"

    def openssl(words):
        subprocess.run([need("openssl"), *words.split()], cwd=tmp_path, check=True, capture_output=True)

    openssl(f"req -x509 {key} -subj /CN=authority -keyout ca.key -out ca.crt")
    openssl(f"req {key} -subj /CN=broker -keyout b.key -out b.csr")
    openssl("x509 -req -in b.csr -CA ca.crt -CAkey ca.key -extfile names -out b.crt")
    fix = "-addext keyUsage=critical,keyCertSign -addext basicConstraints=critical,CA:TRUE"
    openssl(f"req -x509 -key ca.key -subj /CN=authority {fix} -out mended.crt")
    broker = mosquitto("allow_anonymous true", f"certfile {tmp_path}/b.crt", f"keyfile {tmp_path}/b.key")

    def strict(config):  # As from Python 3.13.
        context = ssl.create_default_context(cafile=config.ca_file)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    async def first_report(authority):
        config, told = MqttConfig(url=f"mqtts://127.0.0.1:{broker.port}", ca_file=tmp_path / authority), asyncio.Queue()
        task = asyncio.create_task(stay_connected(config, "test", lambda _: asyncio.Future(), told.put_nowait))
        try:
            return await told.get()
        finally:
            task.cancel()
            await asyncio.wait([task])

    monkeypatch.setattr(MqttConfig, "tls_context", strict)
    problem = await first_report("ca.crt")
    assert "not trusted: CA cert does not include key usage extension." in problem and fix in problem
    assert await first_report("mended.crt") is None

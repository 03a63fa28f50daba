import base64
import json
import os
import signal
import ssl
import subprocess
import sys

import jsonschema
from prometheus_client.parser import text_string_to_metric_families

from gsd.api.messages import TOPICS
from tests.processes import fetch, free_port, wait_for

JSON = {"Content-Type": "application/json"}
SECRET = "correct horse battery"


def test_routes_schemas_metrics_and_guards(live):
    station = live(rise_in=3000, start=False)
    # With a modem, it has every kind of device.
    station.config.write_text(
        station.config.read_text() + f'\n[satellite.modem]\ncommand = ["true"]\nport = {free_port()}\n'
    )
    station.start()
    url = station.url
    assert url.startswith("http://127.0.0.1:") and wait_for(lambda: fetch(url + "healthz")[0] == 200)
    schemas = json.loads(fetch(url + "api/schemas")[1])
    for topic in (topic for topic, (_, retained) in TOPICS.items() if retained):
        wait_for(lambda topic=topic: fetch(f"{url}api/topic/{topic}")[0] == 200)
        jsonschema.validate(json.loads(fetch(f"{url}api/topic/{topic}")[1]), schemas[topic])
    assert "gsd_up" in {family.name for family in text_string_to_metric_families(fetch(url + "metrics")[1])}

    inhibit, send = url + "api/command/inhibit", url + "api/command/send"
    assert fetch(inhibit, {}, Origin="http://evil.example", **JSON)[0] == 403
    assert fetch(inhibit, {}, Host="evil.example", **JSON)[0] == 403
    assert fetch(inhibit, {}, **{"Content-Type": "text/plain"})[0] == 415
    assert not station.status()["state"]["inhibited"]
    assert json.loads(fetch(inhibit, {"request_id": "a"}, **JSON)[1]).items() >= {"ok": True, "request_id": "a"}.items()
    assert fetch(send, {"path": "/etc/passwd", "to": "ALL"}, **JSON)[0] == 400
    assert (
        fetch(send, {"name": "big", "to": "ALL", "body": base64.b64encode(bytes(1_130_000)).decode()}, **JSON)[0] == 413
    )
    assert fetch(url + "static/..%2fserver.py")[0] == 404


def test_listening_elsewhere_needs_a_secret(gsd, live):
    station = live(start=False)
    station.config.write_text(station.config.read_text().replace("127.0.0.1:0", "0.0.0.0:0"))
    errors = gsd("check", "-c", station.config, code=2).stderr
    assert "mqtt.listen" in errors and "web.listen" in errors


def test_a_secret_guards_the_page_and_reaches_no_log(live, tmp_path):
    (tmp_path / "secret").write_text(SECRET + "\n")
    station = live(rise_in=3000, web=f'secret_file = "{tmp_path}/secret"')
    assert [fetch(station.url, Authorization=f"Bearer {offered}")[0] for offered in ("", "wrong", SECRET)] == [
        401,
        401,
        200,
    ]
    assert SECRET not in station.daemon.log.read_text() + json.dumps(station.status())


def test_the_page_over_tls_and_behind_a_proxy_that_rewrites_host(need, gsd, live, tmp_path):
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    for name in ("page", "other"):
        words = [need("openssl"), *request.split(), "-keyout", f"{name}.key", "-out", f"{name}.crt"]
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "secret").write_text(SECRET)
    files = {"secret_file": "secret", "cert_file": "page.crt", "key_file": "page.key"}
    station = live(rise_in=3000, web="\n".join(f'{key} = "{tmp_path / name}"' for key, name in files.items()))
    tls = ssl.create_default_context(cafile=tmp_path / "page.crt")
    assert station.url.startswith("https://") and wait_for(lambda: fetch(station.url + "healthz", tls=tls)[0] == 200)

    inhibit = station.url + "api/command/inhibit"
    proxied = {"Origin": "https://station.example", "Authorization": f"Bearer {SECRET}"}
    assert fetch(inhibit, {}, tls, **proxied, **JSON, **{"Sec-Fetch-Site": "cross-site"})[0] == 403
    assert fetch(inhibit, {}, tls, **proxied, **{"Content-Type": "text/plain"})[0] == 415
    assert fetch(inhibit, {}, tls, **proxied, **JSON)[0] == 200

    station.config.write_text(station.config.read_text().replace("page.key", "other.key"))
    assert "Are they a pair?" in gsd("check", "-c", station.config, code=2).stderr


def test_adding_is_guarded_and_says_when_the_config_cannot_be_written(need, live, spawn):
    station = live(rise_in=3000, start=False)
    before = station.config.read_text()
    station.config.chmod(0o444)
    # Root may write anything, until it gives up that right as the service does.
    plain_user = [need("setpriv"), "--bounding-set=-dac_override", "--inh-caps=-all"] if os.geteuid() == 0 else []
    daemon = spawn(*plain_user, sys.executable, "-m", "gsd", "run", "-c", station.config)
    url = wait_for(lambda: station.status()["web_url"])
    add, asked = url + "api/satellites", {"satellite": "SO-50"}
    assert fetch(add, asked, Origin="http://evil.example", **JSON)[0] == 403
    assert fetch(add, asked, **{"Content-Type": "text/plain"})[0] == 415
    assert [fetch(add, body, **JSON)[0] for body in ({}, [], {"satellite": "nothing"})] == [400] * 3
    assert "may not change" in json.loads(fetch(url + "api/catalogue?text=so50")[1])["why_unwritable"]
    status, body = fetch(add, asked, **JSON)
    assert status == 400 and "under systemd" in body and f"`gsd add 27607 -c {station.config}`" in body
    assert station.config.read_text() == before

    station.config.chmod(0o644)
    station.config.write_text(before := before.replace("[web]\n", "[web]\ncommands = false\n"))
    daemon.send_signal(signal.SIGHUP)
    url = wait_for(lambda: (new := station.status()["web_url"]) != url and new)
    assert fetch(url + "api/satellites", asked, **JSON)[0] == fetch(url + "api/catalogue?text=iss")[0] == 403
    assert station.config.read_text() == before

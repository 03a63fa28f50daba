"""The manual's `sh` blocks, page by page and in order, in a station's folder that has the files they name."""

import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from tests.processes import wait_for
from tests.test_docs import DOCS, blocks

# They need root, a terminal or the internet. `.ci/run` and the tests of `gsd init` and of the unit come nearest.
NOT_RUN = re.compile(r"make|pipx|mkdir|python3|ln|useradd|usermod|install|systemctl|gsd (init|unit|selftest)")
OURSAT = '[[satellite]]\nname = "OURSAT"\ndownlink_mhz = 437.15\nuplink_mhz = 145.9\n'
ENTRIES = {
    "cfdp.md": f"{OURSAT}norad_id = 44832\ncfdp = {{ local_id = 1, remote_id = 2 }}\n",
    "launch-week.md": f'{OURSAT}candidates = "2019-084"\n',
    "mqtt-and-http.md": '[[satellite]]\nname = "ISS"\ndownlink_mhz = 145.8\n',
    "telemetry.md": '[[satellite]]\nname = "ISS"\ndownlink_mhz = 145.8\n',
}
# Right as written, and refused here for want of a history.
REFUSED = {"gsd settle OURSAT": "Nothing is measured", "gsd outbox --cancel 3": "no upload 3"}


def lines_of(page):
    lines = (line.partition("  #")[0].strip() for block in blocks(page, "sh") for line in block.splitlines())
    return [line for line in lines if line and not NOT_RUN.match(line)]


def furnish(station, page, data):
    folder = station.folder
    for path in (data / "doppler").iterdir():
        shutil.copy(path, folder / path.name.replace("candidates", "launch"))
    rows = (line.split() for line in max(folder.glob("*.dat")).read_text().splitlines())
    (folder / "heard.csv").write_text("".join(f"{mjd},{hz}\n" for mjd, hz, *_ in rows))
    shutil.copy(data / "captures/falconsat3-directory.kss", folder / "pass.kss")
    for name in ("patch.bin", "report.pdf"):
        (folder / name).write_bytes(b"data")
    source = "launch.tle" if "OURSAT" in ENTRIES.get(page.name, "") else data / "elements/amsat-bulletin-2018.txt"
    text = station.config.read_text().replace('"elements.json"', f'"elements.json", "{source}"')
    station.config.write_text(f"{text}\n{ENTRIES.get(page.name, '')}")
    for name in ("north", "south"):
        (folder / f"{name}.toml").write_text(text.replace("[station]", f'[station]\nname = "{name}"'))


@pytest.mark.parametrize("page", [each for each in DOCS if lines_of(each)], ids=lambda page: page.name)
def test_the_shell_examples_run(page, live, field_data, spawn, mosquitto, need):
    station = live(rise_in=3000, start=False)
    furnish(station, page, field_data)
    places = {r"20\d\d-\d\d-\d\dT18:00Z": "2099-01-01T18:00Z"}
    if page.name == "mqtt-and-http.md":
        need("curl"), need("mosquitto_pub")
        station.start()
        port = urlsplit(station.status()["broker_url"]).port
        places |= {
            "http://127.0.0.1:8073/": station.url,
            "^curl": "curl -f --noproxy '*'",
            "^mosquitto_sub": r"\g<0> -C 1",
        }
        places |= {r"^mosquitto_...": rf"\g<0> -h 127.0.0.1 -p {port}"}
    if page.name == "network.md":
        places |= {r"mqtts://\S+": mosquitto().url}
    for line in lines_of(page):
        for old, new in places.items():
            line = re.sub(old, new, line)
        command = ["bash", "-c", f"cd {station.folder} && exec " + re.sub("^gsd", f"{sys.executable} -m gsd", line)]
        if line.startswith(("gsd run", "gsd network serve")):
            process = spawn(*command)
            wait_for(process.log.read_text)
            process.terminate()
            assert process.wait() == 0, process.log.read_text()
        else:
            done = subprocess.run(command, capture_output=True, text=True)
            assert "Traceback" not in done.stderr and bool(done.returncode) == (line in REFUSED), (line, done.stderr)
            assert REFUSED.get(line, "") in done.stderr

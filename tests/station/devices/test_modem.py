"""A real daemon with no [tnc], whose entry has a modem of its own."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from gsd.packet.ax25 import ui_frame
from tests.processes import fetch, free_port, wait_for
from tests.telemetry.teams import beacon, modem, with_modem, write_decoder

# The simulator's TNC, served on a TCP port.
BRIDGE = """
import os, select, socket, sys
client = socket.create_server(("127.0.0.1", int(sys.argv[2]))).accept()[0]
ends = [client.fileno(), os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY)]
while data := os.read(ready := select.select(ends, [], [])[0][0], 4096):
    os.write(sum(ends) - ready, data)
"""


def is_running(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def frames(gsd, station):
    return json.loads(gsd("frames", "-c", station.config, "--format", "json").stdout)


@pytest.mark.parametrize(
    ("name", "recording", "decoder", "size_bytes", "fields"),
    [("IRAZU", "irazu.wav", "irazu", None, 34), ("AO-73", "ao73.wav", None, 256, 0)],
)
def test_gr_satellites_on_a_real_recording(
    live, gsd, need, peers, field_data, name, recording, decoder, size_bytes, fields
):
    need("gr_satellites")
    port, wav = free_port(), field_data / "recordings" / recording
    command = [
        peers / "gr_satellites",
        name,
        "--wavfile",
        wav,
        "--samp_rate",
        "48e3",
        "--throttle",
        "--kiss_server",
        port,
    ]
    station = with_modem(live, modem={"command": list(map(str, command)), "port": port}, decoder=decoder)
    station.start()
    wait_for(lambda: station.status()["track"]["frames_heard"])
    assert not decoder or wait_for(lambda: json.loads(fetch(station.url + "api/telemetry")[1]))
    station.daemon.terminate()
    station.daemon.wait()
    row = frames(gsd, station)[0]
    assert len(row["fields"]) == fields
    assert (row["source"], len(row["hex"])) == (None, 2 * size_bytes) if size_bytes else row["source"] == "TI0IRA"


def test_a_modem_that_dies_is_told_of_and_restarted_and_a_hung_decoder_costs_no_frame(live, gsd, tmp_path):
    own = ui_frame("Q0SIM", "APRS", b">hi", ("ARISS*",))
    station = with_modem(
        live,
        modem=modem(tmp_path, free_port(), beacon(7400), "die", b"H", own, beacon(6100)),
        decoder=write_decoder(tmp_path),
        limit=[{"field": "battery_v", "min": 7}],
    )
    station.start()
    wait_for(lambda: "battery_v was 6.1" in station.alerts()["limit/SIMSAT/battery_v"])
    wait_for(lambda: "modem" not in station.alerts())
    log = station.daemon.log.read_text()
    assert "ended with status 1. Its last output: no sound card" in log and "gave no answer" in log
    assert "Our frame was heard back from the satellite" in log
    assert len(frames(gsd, station)) == 5
    kept = gsd("telemetry", "-c", station.config, "--field", "battery_mv", "--format", "csv").stdout.split()
    assert [line.split(",")[2] for line in kept[1:3] + kept[-1:]] == ["7400", "7400", "6100"]

    def newest_runs():
        return is_running((tmp_path / "runs").read_text().split()[-1])

    assert newest_runs()
    station.daemon.kill()
    wait_for(lambda: not newest_runs())
    station.start()
    wait_for(newest_runs)
    gsd("abort", "-c", station.config)
    wait_for(lambda: not newest_runs())


def test_files_move_through_a_modem(live, gsd, tmp_path):
    port = free_port()
    command = [sys.executable, "-c", BRIDGE, str(tmp_path / "station/tnc"), str(port)]
    station = with_modem(live, files=True, modem={"command": command, "port": port})
    assert "only receive" not in gsd("check", "-c", station.config).stderr
    station.start()
    (tmp_path / "note.txt").write_text("hello")
    gsd("send", "note.txt", "--to", "Q0FAR", "-c", station.config)
    wait_for(lambda: station.status()["transfers"]["outbox"][0]["state"] == "sent")
    wait_for(lambda: list(station.state.glob("inbox/*")))


@pytest.mark.parametrize("bit_rate", [1200, 9600])
def test_dire_wolf_at_either_speed(live, gsd, need, field_data, tmp_path, bit_rate):
    port, wav = free_port(), field_data / "recordings/tigrisat.wav"
    if bit_rate == 1200:
        subprocess.run([need("gen_packets"), "-r", "48000", "-o", wav := tmp_path / "afsk.wav"], capture_output=True)
    (tmp_path / "direwolf.conf").write_text(f"ADEVICE stdin null\nARATE 48000\nAGWPORT 0\nKISSPORT {port}\n")
    script = 'while cat "$0" && sleep 1; do :; done | "$@"'
    command = ["sh", "-c", script, wav, need("direwolf"), "-c", tmp_path / "direwolf.conf", "-t", 0, "-B", bit_rate]
    station = with_modem(live, modem={"command": list(map(str, command)), "port": port}, bit_rate=bit_rate)
    station.start()
    wait_for(lambda: station.status()["track"]["frames_heard"] >= 8)
    assert "modem" not in station.alerts()
    station.daemon.terminate()
    station.daemon.wait()
    assert len({row["hex"] for row in frames(gsd, station)}) == 4

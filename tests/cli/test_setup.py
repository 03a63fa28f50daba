import json
import os
import pty
import re

import pytest

from gsd.config.load import load_config
from gsd.paths import shipped
from gsd.station.devices.interlock import standing_reasons

UO14 = ("--elements", shipped("config/uo-14.tle"), "--sat", "uo-14")


def test_init_writes_a_config_that_checks_and_does_not_transmit(gsd, tmp_path):
    flags = ("--callsign", "q0sim", "--site", "EM97sf", *UO14, "--downlink-mhz", "435,103", "--uplink-mhz", 145.84)
    gsd("init", *flags, "--tnc", "tcp://127.0.0.1:8001", "--pacsat", "Q0SAT")
    assert "only receive" in gsd("check").stderr and "exists" in gsd("init", *flags, code=2).stderr
    path = tmp_path / "gsd.toml"
    assert standing_reasons(load_config(path)) == ["radio.transmit_bands_mhz is not set"]
    path.write_text(path.read_text().replace("# transmit_bands_mhz", "transmit_bands_mhz"))
    assert not standing_reasons(load_config(path)) and "in order" in gsd("check").stdout


def test_init_asks_on_a_terminal_and_asks_again_after_a_slip(gsd, tmp_path):
    ours, theirs = pty.openpty()
    os.write(ours, b"q0sim\nnowhere\nJO62qm\n\n\n\n\n")
    assert "not a site" in gsd("init", stdin=theirs).stderr
    os.close(ours)
    os.close(theirs)
    config = load_config(tmp_path / "gsd.toml")
    assert (config.satellite[0].name, round(config.station.latitude_deg, 1)) == ("ISS", 52.5)


def test_init_takes_a_gpredict_site_and_satnogs_frequencies(gsd, tmp_path, field_data):
    (tmp_path / "home.qth").write_text("[QTH]\nLOCATION=Home\nLAT=55,6167\nLON=12.65\nALT=5\n")
    gsd("init", "--qth", "home.qth", "--sat", 53464, "--transmitters", field_data / "satnogs-transmitters.json")
    config = load_config(tmp_path / "gsd.toml")
    assert (config.station.position_deg, config.satellite[0].downlink_mhz, config.satellite[0].bit_rate) == (
        (55.6167, 12.65),
        436.68,
        9600,
    )


def test_check_reports_all_problems_at_once(gsd, tmp_path):
    text = shipped("config/base.toml").read_text().replace("uo-14.tle", str(shipped("config/uo-14.tle")))
    text = (
        text.replace("altitude_m", "altitude").replace("20437", "12345").replace("/dev/ttyUSB0", "/nonexistent/radio")
    )
    (tmp_path / "gsd.toml").write_text(text.replace("[tnc]", "[tnc]\nbaud = 9600"))
    errors = gsd("check", code=2).stderr
    assert all(
        each in errors
        for each in ("Did you mean altitude_m", "no satellite '12345'", "/nonexistent/radio does not exist", "too slow")
    )


def test_send_works_with_the_daemon_down_and_says_in_which_pass(gsd, live, tmp_path):
    config = ("-c", live(rise_in=3000, start=False).config)
    (tmp_path / "note.txt").write_text("hello")
    assert re.search(
        r"upload 1\. It should go in the pass of SIMSAT at 20", gsd("send", "note.txt", "--to", "q0far", *config).stdout
    )
    gsd("outbox", "--cancel", 1, *config)
    assert [each["state"] for each in json.loads(gsd("outbox", "--format", "json", *config).stdout)] == ["cancelled"]
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(1 << 40)
    assert "4,000,000" in gsd("send", "huge", "--to", "ALL", *config, code=2).stderr
    gsd("get", "0x1df", *config)
    assert [
        (each["file_id"], each["state"]) for each in json.loads(gsd("inbox", "--format", "json", *config).stdout)
    ] == [(479, "wanted")]
    assert "No daemon" in gsd("status", *config, code=1).stderr


def test_selftest_passes_on_the_fake_devices(gsd, live):
    findings = json.loads(gsd("selftest", "-c", live(start=False).config, "--no-move", "--format", "json").stdout)
    assert [(each["device"], each["ok"]) for each in findings] == [("radio", True), ("rotor", True), ("tnc", True)]


@pytest.fixture
def unit(gsd, tmp_path):
    (path := tmp_path / "gsd.service").write_text(gsd("unit").stdout)
    return path


def test_systemd_accepts_the_unit_and_finds_it_hardened(need, spawn, unit):
    verify = spawn(need("systemd-analyze"), "verify", unit)
    assert verify.wait() == 0 and "gsd.service" not in verify.log.read_text()
    security = spawn(need("systemd-analyze"), "security", "--offline=true", "--threshold=30", unit)
    assert security.wait() == 0, security.log.read_text()
    assert "PrivateDevices" not in re.sub("#.*", "", unit.read_text())


def test_the_unit_makes_its_folders_and_does_not_hide_them(need, gsd, spawn, tmp_path):
    config = '[station]\nlocator = "EM97"\nstate_dir = "/srv/gsd 100%"\n[transfers]\ndrop_folder = "/home/op/drop"\n'
    (path := tmp_path / "gsd.toml").write_text(config)
    (unit := tmp_path / "gsd.service").write_text(text := gsd("unit", "-c", path).stdout)
    assert re.findall('ReadWritePaths="(.*)"', text) == ["-/srv/gsd 100%%", "-/home/op/drop"]
    assert len(re.findall(r"ExecStartPre=-\+.*install -d", text)) == 2 and "ProtectHome=read-only" in text
    verify = spawn(need("systemd-analyze"), "verify", unit)
    assert verify.wait() == 0 and "gsd.service" not in verify.log.read_text()

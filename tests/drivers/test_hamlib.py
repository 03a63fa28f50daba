"""Hamlib drives our fakes, and our drivers drive Hamlib's daemons."""

import asyncio
import contextlib
import random
import re
import subprocess

import pytest

from drivers.devices import DeviceError
from gsd.config.devices import RadioConfig, RotorConfig
from gsd.config.load import load_config
from gsd.station.devices.build import build_radio, build_rotor
from sim.wire import Wire
from tests.processes import free_port, wait_for, wait_for_port


@pytest.fixture
def fake(spawn, tmp_path):
    def fake(*arguments):
        spawn("gsd", "sim", *arguments, "--link", link := tmp_path / "pty")
        wait_for(link.exists)
        return link

    return fake


@pytest.fixture
def daemon(need, spawn):
    def daemon(program, *arguments):
        process = spawn(need(program), *(arguments or ("-m", 1)), "-T", "127.0.0.1", "-t", port := free_port())
        wait_for_port(port)
        return f"tcp://127.0.0.1:{port}", process

    return daemon


def ask(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout.split()


def test_rigctl_tunes_the_fake_ts790(need, fake):
    rigctl = (need("rigctl"), "-m", 2007, "-r", fake("ts790"), "-s", 4800)
    ask(*rigctl, "F", 145_912_300, "M", "FM", 0)
    assert ask(*rigctl, "f", "m")[:2] == ["145912300", "FM"]


@pytest.mark.parametrize(("number", "model"), [(601, "gs232a"), (603, "gs232b"), (202, "easycomm")])
def test_rotctl_turns_the_fake_rotor(need, fake, number, model):
    rotctl = (need("rotctl"), "-m", number, "-r", fake("rotor", "--model", model), "-s", 9600)
    azimuth_deg = 10 if model == "easycomm" else 190
    ask(*rotctl, "P", azimuth_deg, 5)
    assert wait_for(lambda: list(map(float, ask(*rotctl, "p"))) == pytest.approx([azimuth_deg, 5], abs=1.5))


@pytest.mark.realtime
@pytest.mark.parametrize("kind", ["split", "vfo arguments", "two radios", "sdr"])
async def test_radios_through_rigctld(daemon, kind):
    settings = {"driver": "rigctld", "min_power_w": 1, "receive_only": kind == "sdr"}
    settings["port"], process = daemon("rigctld", "-m", 1, *["--vfo"] * (kind == "vfo arguments"))
    if kind == "two radios":
        settings["uplink_port"] = daemon("rigctld")[0]
    with contextlib.closing(build_radio(RadioConfig(**settings))) as radio:
        assert (await radio.prepare(435_100_000, 145_900_000, "FM")).problem is None
        await radio.tune_downlink(435_105_000)
        if kind != "sdr":
            await radio.tune_uplink(145_898_000)
            await radio.set_power(0.25)
        reading = await radio.read()
        assert (reading.downlink_hz, reading.uplink_hz) == (435_105_000, None if kind == "sdr" else 145_898_000)
        assert await radio.signal_level() is not None
        await radio.release()
        process.kill()
        process.wait()
        with pytest.raises(DeviceError):
            await radio.read()


@pytest.mark.realtime
@pytest.mark.parametrize("behind", ["dummy", "gs232"])
async def test_rotors_through_rotctld(daemon, fake, behind):
    arguments = ("-m", 601, "-r", fake("rotor"), "-s", 9600) if behind == "gs232" else ()
    config = RotorConfig(
        driver="rotctld", port=daemon("rotctld", *arguments)[0], controller_zero="stop" if arguments else None
    )
    with contextlib.closing(build_rotor(config)) as rotor:
        await rotor.move(12, 6)
        while await rotor.position() != pytest.approx((12, 6), abs=1.5):
            await asyncio.sleep(0.2)
        await rotor.stop()
        with pytest.raises(DeviceError, match="error -1"):
            await rotor.move(0, 500)


def test_init_and_selftest_are_right_the_first_time_with_the_daemons(gsd, daemon, need, tmp_path):
    rotctld = daemon("rotctld", "-m", 1, "-C", "min_az=-30,max_az=30")[0].removeprefix("tcp://")
    rigctld = daemon("rigctld")[0].removeprefix("tcp://").replace("127.0.0.1", "localhost")
    assert "is a rotctld's" in gsd("init", "--site", "EM97", "--radio", rotctld, code=2).stderr
    assert "is a rigctld's" in gsd("init", "--site", "EM97", "--rotor", rigctld, code=2).stderr
    ask(need("rigctl"), "-m", 2, "-r", rigctld, "M", "PKTFM", 0)
    gsd("init", "--site", "EM97", "--radio", rigctld, "--rotor", rotctld)
    config = load_config(path := tmp_path / "gsd.toml")
    assert config.radio.data_mode is True
    assert (config.radio.driver, config.radio.port) == ("rigctld", f"tcp://{rigctld}")
    assert (config.rotor.azimuth_range_deg, config.rotor.elevation_range_deg) == ((-30, 30), (0, 90))
    assert "Hamlib Dummy takes every" in (said := gsd("selftest").stdout) and "should point to 15°" in said
    assert float(ask(need("rotctl"), "-m", 2, "-r", rotctld, "p")[0]) == pytest.approx(15, abs=6)
    text = path.read_text()
    for old, new, advice in (
        ("[rotor]", '[rotor]\ncontroller_zero = "stop"', "Take rotor.controller_zero out"),
        ("[0, 90]", "[0, 180]", "elevation_range_deg = [0, 90]"),
        ("downlink_mhz = 145.825", "downlink_mhz = 2401", "cannot receive on 2401 MHz"),
    ):
        path.write_text(text.replace(old, new))
        assert advice in gsd("selftest", "--no-move", code=1).stdout


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("limits", "range_deg", "bearing_deg"),
    [
        ("min_az=-180,max_az=450", (-180, 180), -4),
        ("min_az=-180,max_az=450", (-180, 450), -4),
        ("min_az=0,max_az=360", (-180, 180), 4),
    ],
)
async def test_rotctld_is_sent_true_bearings_within_its_limits(daemon, need, limits, range_deg, bearing_deg):
    port = daemon("rotctld", "-m", 1, "-C", limits)[0]
    with contextlib.closing(
        build_rotor(RotorConfig(driver="rotctld", port=port, azimuth_range_deg=range_deg))
    ) as rotor:
        await rotor.move(bearing_deg, 0)
        while (await rotor.position())[0] != bearing_deg:
            await asyncio.sleep(0.2)
        assert float(ask(need("rotctl"), "-m", 2, "-r", port.removeprefix("tcp://"), "p")[0]) == bearing_deg
        await rotor.move(-100, 0)


@pytest.mark.parametrize("unknown", [b"", b"RPRT 1\n"])
async def test_a_program_that_only_speaks_like_rotctld_is_worked_too(unknown):
    wire, heard = Wire(115200, 10, random.Random(0)), []

    def answer(line):
        heard.append(line)
        if said := {b"p": b"10.0\n20.0\n", b"P": b"RPRT 0\n"}.get(line[:1], unknown):
            wire.to_host(said)

    wire.on_bytes = answer
    with contextlib.closing(build_rotor(RotorConfig(driver="rotctld", port="localhost:4533"), wire.open)) as rotor:
        assert await rotor.position() == (10, 20)
        await rotor.move(-10, 5)
    assert heard[-1] == b"P 350.0 5.0\n"


async def test_a_later_rigctld_is_not_believed_about_vfo_arguments_and_may_say_that_the_radio_is_off():
    wire, heard = Wire(115200, 10, random.Random(0)), []
    answers = {
        b"+\\dump_caps\n": b"Caps dump for model: 3073\nRPRT 0\n",
        b"\\chk_vfo\n": b"1\n",
        b"t currVFO\n": b"RPRT -20\n",
    }

    def answer(line):
        heard.append(line)
        wire.to_host(answers.get(line, b"RPRT 0\n"))

    wire.on_bytes = answer
    config = RadioConfig(driver="rigctld", port="localhost:4532")
    with contextlib.closing(build_radio(config, wire.open)) as radio, pytest.raises(DeviceError, match="no power"):
        await radio.is_keyed()
    assert b"\\set_vfo_opt 1\n" in heard


@pytest.mark.realtime
async def test_a_rotctld_with_an_offset_refuses_within_its_limits_and_that_is_explained(daemon):
    port = daemon("rotctld", "-m", 1, "-C", "min_az=0,max_az=360", "-o", 10)[0]
    rotor = build_rotor(RotorConfig(driver="rotctld", port=port, azimuth_range_deg=(0, 360)))
    with contextlib.closing(rotor), pytest.raises(DeviceError, match=r"azimuth 10° to 370°.*without -o"):
        await rotor.move(355, 0)


def test_a_range_that_the_controller_cannot_have_is_refused_with_its_limit():
    with pytest.raises(ValueError, match="450° at most"):
        RotorConfig(port="/dev/ttyUSB0", azimuth_range_deg=(0, 540))


def test_the_interlock_holds_behind_rigctld_and_rotctld(need, daemon, live):
    station = live(start=False)
    radio, rotor = daemon("rigctld")[0], daemon("rotctld", "-m", 601, "-r", station.folder / "rotor", "-s", 9600)[0]
    text = station.config.read_text().replace(
        '"ts790"\nport = "radio"', f'"rigctld"\nport = "{radio}"\nmin_power_w = 0.1'
    )
    station.config.write_text(
        text.replace('"gs232"\nport = "rotor"', f'"rotctld"\nport = "{rotor}"\ncontroller_zero = "stop"')
    )
    station.start()
    wait_for(lambda: station.status()["state"]["interlock"]["open"])
    rigctl = (need("rigctl"), "-m", 2, "-r", radio.removeprefix("tcp://"))
    assert 0 < float(ask(*rigctl, "l", "RFPOWER")[0]) < 0.5, "25 W is more than this link needs"
    # The daemon mends it within seconds, so it is done again until it has been seen.
    wait_for(lambda: ask(*rigctl, "S", 0, "VFOA") == [] and re.search("split is off", station.daemon.log.read_text()))
    wait_for(lambda: station.status()["state"]["interlock"]["open"])

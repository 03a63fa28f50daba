"""Real rigctld, with Hamlib's own back ends, on the simulated transceivers. Each test runs all its radios at once."""

import asyncio
import contextlib

import pytest

from drivers.devices import PassSettings
from drivers.hamlib import Rigctld
from drivers.ports import port_opener
from gsd.clock import run_paced
from sim.radios.models import MODELS, transceiver
from tests.drivers import radio_trials as radios

TWO_M_UP, SEVENTY_CM_UP = (435_100_000, 145_900_000), (145_900_000, 435_100_000)
ON_2_M, ON_70_CM = (145_820_000, 145_830_000), (437_820_000, 437_830_000)


@pytest.fixture(autouse=True)
def hamlib(need):
    need("rigctld")


def on_each(folder, trial, names=MODELS):
    async def run(name):
        (folder / name).mkdir()
        radio = transceiver(name)
        async with radios.rigctld(radio, folder / name) as port:
            with contextlib.closing(Rigctld(port_opener(port, 0))) as driver:
                radio.port = port
                await trial(name, radio, driver)

    async def run_all():
        return await asyncio.gather(*map(run, names), return_exceptions=True)

    outcomes = run_paced(run_all(), 1)
    assert not {name: outcome for name, outcome in zip(names, outcomes, strict=True) if outcome}


def dials(radio):
    return radio.receiver.hz, radio.transmit_hz


@pytest.mark.timeout(400)
def test_the_daemon_sends_through_each_radio_only_on_the_uplink(tmp_path):
    def enough(case, witness):
        """A slow machine takes longer over it."""
        return witness.frames >= 8 * case.possible and witness.on_downlink_share >= 0.97

    results = run_paced(radios.work_all(tmp_path, 20, enough=enough), 1)
    assert len(results) == 60
    for case, seen in results.items():
        assert not seen.violations and seen.on_downlink >= 0.97 and seen.mode_kept, (str(case), seen)
        if case.possible:
            assert seen.frames >= 8 and not seen.troubles, (str(case), seen)
        else:
            assert not seen.frames and "cannot be set by computer" in seen.troubles[0]


def test_any_pass_can_follow_any_other(tmp_path):
    async def trial(name, radio, driver):
        for links in (TWO_M_UP, ON_2_M, SEVENTY_CM_UP, ON_70_CM, TWO_M_UP):
            reading = await driver.prepare(*links, "FM")
            if name == "FT-847" and links in (ON_2_M, ON_70_CM):
                assert reading.uplink_hz is None and radio.receiver.hz == links[0]
            else:
                assert (reading.downlink_hz, reading.uplink_hz) == dials(radio) == links and not reading.problem
                assert reading.half_duplex == (not radio.satellite_mode)
            await driver.release()

    on_each(tmp_path, trial)


def test_a_hand_on_the_panel_is_undone_or_seen_by_the_next_reading_and_then_mended(tmp_path):
    async def trial(name, radio, driver):
        for links in (TWO_M_UP, ON_2_M)[: 1 if name == "FT-847" else 2]:
            await driver.prepare(*links, "FM")
            for switch in ("satellite_mode",) if radio.satellite_mode else ("split", "chosen"):
                setattr(radio, switch, getattr(radio, switch) ^ True)
                reading = await driver.read()
                trusted = not reading.problem and (reading.downlink_hz, reading.uplink_hz) == links
                assert not trusted or dials(radio) == links, (links, switch)
                assert not (await driver.prepare(*links, "FM")).problem and dials(radio) == links, (links, switch)

    on_each(tmp_path, trial)


def test_each_direction_has_its_mode_and_the_data_mode_is_the_operators(tmp_path):
    async def trial(name, radio, driver):
        data = "-D" * radio.model.data_mode.endswith("-D")
        for settings, modes in (
            (PassSettings("CW", "CW", sets_mode=False), ("FM" + data, "FM" + data)),
            (PassSettings("USB", "FM"), ("USB" + data, "FM" + data)),
            (PassSettings("CW", "CW"), ("CW", "CW")),
            (PassSettings("FM", "FM"), ("FM" + data, "FM" + data)),
            (PassSettings("USB", "LSB", data_mode=False), ("USB", "LSB")),
            (PassSettings("FM", "FM", data_mode=True), ("FM" + data, "FM" + data)),
        ):
            assert not (await driver.prepare(*TWO_M_UP, settings)).problem
            assert (radio.receiver.mode, radio.transmitter.mode) == modes and dials(radio) == TWO_M_UP, settings

    on_each(tmp_path, trial)


def test_a_voice_pass_leaves_the_next_run_its_data_mode_and_no_tone(tmp_path):
    async def trial(name, radio, driver):
        await driver.prepare(*TWO_M_UP, PassSettings("FM", "FM", by_ear=True, tone_hz=67.0))
        assert (radio.transmitter.mode, radio.transmitter.tone_on) == ("FM", True)
        await driver.release()
        with contextlib.closing(Rigctld(port_opener(radio.port, 0), owns_tone=True)) as next_run:
            await next_run.prepare(*TWO_M_UP, PassSettings("FM", "FM"))
            assert (radio.transmitter.mode, radio.transmitter.tone_on) == ("FM-D", False)

    on_each(tmp_path, trial, ["IC-9700", "IC-705"])

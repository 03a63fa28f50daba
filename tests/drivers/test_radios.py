"""Real rigctld, with Hamlib's own back ends, on the simulated transceivers. Each test runs all its radios at once."""

import asyncio
import contextlib
import dataclasses

import pytest

from drivers.devices import DeviceError, PassSettings
from drivers.hamlib import Rigctld
from drivers.ports import port_opener
from gsd.clock import run_paced
from sim.radios.models import MODELS, transceiver
from tests.drivers import radio_trials as radios

TWO_M_UP, SEVENTY_CM_UP = (435_100_000, 145_900_000), (145_900_000, 435_100_000)
ON_2_M, ON_70_CM = (145_820_000, 145_830_000), (437_820_000, 437_830_000)
SSB = PassSettings("USB", "LSB", by_ear=True)


@pytest.fixture(autouse=True)
def hamlib(need):
    need("rigctld")


def on_each(folder, trial, names=MODELS, options=(), **model_changes):
    async def run(name):
        (folder / name).mkdir()
        radio = transceiver(name)
        radio.model = dataclasses.replace(radio.model, **model_changes)
        async with radios.rigctld(radio, folder / name, *options) as port:
            with contextlib.closing(Rigctld(port_opener(port, 0))) as driver:
                radio.port = port
                await trial(name, radio, driver)

    async def run_all():
        return await asyncio.gather(*map(run, names), return_exceptions=True)

    outcomes = run_paced(run_all(), 1)
    assert not {name: outcome for name, outcome in zip(names, outcomes, strict=True) if outcome}


def dials(radio):
    return radio.receiver.hz, radio.transmit_hz


def overhear(radio, before=lambda command: None):
    """Each command from now on, in hex and without CI-V's addresses."""
    heard, obey = [], radio._obey

    def spy(command):
        heard.append(command[2 * bool(radio.model.civ_address) :].hex())
        before(heard[-1])
        return obey(command)

    radio._obey = spy
    return heard


async def retune(radio, driver, by_hz):
    downlink_hz, uplink_hz = (each + by_hz for each in TWO_M_UP)
    await driver.tune_downlink(downlink_hz)
    await driver.tune_uplink(uplink_hz)
    assert (await driver.dial(), uplink_hz) == dials(radio) == (downlink_hz, uplink_hz)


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


@pytest.mark.parametrize("echoes", [False, True])
def test_for_an_ear_an_icom_is_tuned_in_its_own_short_commands(tmp_path, echoes):
    async def trial(name, radio, driver):
        await driver.prepare(*TWO_M_UP, SSB)
        # Hamlib does not read an IC-910's receiver while it sends.
        radio.keyed, heard = radio.satellite_mode, overhear(radio)
        await retune(radio, driver, 10)
        uplink = ["07d1", "051000904501", "07d0"] if radio.satellite_mode else ["25011000904501"]
        assert [each for each in heard if each != "1c00"] == ["051000103504", *uplink, "03"]
        radio.keyed = False
        reading = await driver.read()
        assert (reading.downlink_hz, reading.uplink_hz) == dials(radio)
        assert not driver._receiver.dialogue.drops.counts

    on_each(tmp_path, trial, ["IC-9700", "IC-910", "IC-705"], echoes=echoes)


def test_an_icom_at_another_address_is_left_to_hamlib(tmp_path):
    async def trial(name, radio, driver):
        await driver.prepare(*TWO_M_UP, SSB)
        await retune(radio, driver, 10)

    on_each(tmp_path, trial, ["IC-9700"], ("-c", "0x50", "-C", "timeout=1000"), civ_address=0x50)


def test_neither_news_of_the_dial_nor_a_retune_cut_short_leaves_an_icom_astray(tmp_path):
    async def trial(name, radio, driver):
        await driver.prepare(*TWO_M_UP, SSB)
        news, told = b"\xfe\xfe\x00%c\x00\x00\x00\x10\x35\x04\xfd" % radio.model.civ_address, set()

        def interrupt(command):
            if command not in told and radio.keyed:
                told.add(command)
                radio.wire.to_host(news)

        radio.keyed, _ = True, overhear(radio, interrupt)
        await retune(radio, driver, 10)
        assert len(told) == 5 and not radio._on_sub
        radio.keyed, radio._on_sub = False, True
        with pytest.raises(DeviceError, match="refuses"):
            await driver.tune_downlink(TWO_M_UP[0])
        assert dials(radio) == (TWO_M_UP[0] + 10, TWO_M_UP[1] + 10)
        assert not (await driver.prepare(*TWO_M_UP, SSB)).problem and dials(radio) == TWO_M_UP and not radio._on_sub
        radio._on_sub = True
        await driver.release()
        assert not radio._on_sub

    on_each(tmp_path, trial, ["IC-9700", "IC-910"])


def test_keying_just_as_a_radio_in_split_is_tuned_does_not_leave_it_sending_on_the_downlink(tmp_path):
    async def trial(name, radio, driver):
        def key_at_a_frequency(command):
            radio.keyed |= command in ("03", "0000000003", "051000103504", "4351000101")

        await driver.prepare(*TWO_M_UP, SSB)
        overhear(radio, key_at_a_frequency)
        await driver.tune_downlink(TWO_M_UP[0] + 10)
        assert radio.keyed and dials(radio) == TWO_M_UP
        if name == "IC-705":
            radio.keyed = False
            assert await driver.dial() is None and radio.keyed
            # Its commands for "the other VFO" now reach the receiver.
            await driver.tune_uplink(TWO_M_UP[1] + 10)
            assert dials(radio) == (TWO_M_UP[1] + 10, TWO_M_UP[1])

    on_each(tmp_path, trial, ["IC-705", "FT-817"])

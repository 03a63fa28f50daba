"""Voice and transponders: the fake TS-790 in virtual time, and real rigctld on the fake radios."""

import asyncio
import dataclasses

import pytest

from drivers.devices import DeviceError
from drivers.ts790 import Ts790
from gsd.api import commands
from gsd.rehearsal import stage
from sim.radios.models import MODELS
from tests.drivers.voice_trials import AO73, RS44, SO50, following

ONE_BAND = RS44 | {"downlink_mhz": 145.95, "uplink_mhz": 145.2}


@pytest.mark.parametrize("entry", [RS44, AO73, RS44 | {"inverting": False}], ids=["V/U", "U/V", "upright"])
async def test_a_turn_of_the_dial_is_held_at_the_satellite_on_both_links(tmp_path, entry):
    down_hz, up_hz, sign = entry["downlink_mhz"] * 1e6, entry["uplink_mhz"] * 1e6, -1 if entry["inverting"] else 1
    async with following("TS-790", entry, tmp_path, before_top_s=40) as trial:
        await asyncio.sleep(1)
        assert (trial.radio.sub.modulation, trial.radio.main.modulation) == ("USB", "LSB" if sign < 0 else "USB")
        assert (await trial.errors_hz(down_hz, up_hz, 10)).max() < 20
        await trial.turn_dial_before_a_reading(7000)
        await asyncio.sleep(2)
        spot_hz = trial.latest["track"].tuned.downlink_hz
        assert spot_hz == pytest.approx(down_hz + 7000, abs=40)
        assert (await trial.errors_hz(spot_hz, up_hz + sign * (spot_hz - down_hz), 50)).max() < 20
        assert not trial.keyings and not trial.latest["alerts"].alerts


@pytest.mark.parametrize("entry", [RS44, AO73], ids=["V/U", "U/V"])
async def test_an_overhead_pass_is_held_on_a_line_of_4800_baud(tmp_path, entry):
    async with following("TS-790", entry, tmp_path, 550) as trial:
        await asyncio.sleep(2)
        assert (await trial.errors_hz(entry["downlink_mhz"] * 1e6, entry["uplink_mhz"] * 1e6, 16, 0.005)).max() < 19


async def test_each_click_of_a_slow_hand_counts(tmp_path):
    async with following("TS-790", RS44, tmp_path, 1200, 300) as trial:
        await asyncio.sleep(10)
        radio = trial.daemon._devices.radio
        read_dial, clicks_hz, read_hz = radio.dial, [10] * 5 + [-10] * 2, [0, 0]

        async def dial():
            # One that undoes gsd's own last step at once looks like a radio that is late.
            if clicks_hz and read_hz[-2] == read_hz[-1] == trial.radio.sub.dial_hz:
                trial.turn_dial(clicks_hz.pop())
            read_hz.append(await read_dial())
            return read_hz[-1]

        radio.dial = dial
        await trial.until(lambda: not clicks_hz)
        await asyncio.sleep(2)
        assert trial.latest["track"].tuned.downlink_hz == pytest.approx(435.64e6 + 30, abs=1)


@pytest.mark.parametrize("fault", ["coarse", "late"])
async def test_what_a_radio_makes_of_a_setting_is_not_taken_for_a_hand(tmp_path, monkeypatch, fault):
    read_dial, read_hz = Ts790.dial, []

    async def dial(radio):
        read_hz.append(await read_dial(radio))
        return read_hz[-1] // 20 * 20 if fault == "coarse" else read_hz[-2:][0]

    monkeypatch.setattr(Ts790, "dial", dial)
    async with following("TS-790", RS44, tmp_path, 1200) as trial:
        await asyncio.sleep(10)
        assert len(read_hz) > 20 and trial.latest["track"].tuned.downlink_hz == 435.64e6


async def test_a_radio_that_is_too_slow_is_told_of_but_not_for_a_hiccup(tmp_path):
    async with following("TS-790", RS44, tmp_path) as trial:
        radio = trial.daemon._devices.radio
        read_dial, delay_s = radio.dial, 0.4

        async def dial():
            await asyncio.sleep(delay_s)
            return await read_dial()

        for slow_s, told in ((2, False), (7, True)):
            radio.dial = dial
            await asyncio.sleep(slow_s)
            radio.dial = read_dial
            await asyncio.sleep(3)
            assert ("too slowly" in (trial.latest["device/radio"].problem or "")) == told


async def test_outside_the_passband_the_receiver_follows_and_the_uplink_stays_at_the_edge(tmp_path):
    async with following("TS-790", RS44, tmp_path, 1200) as trial:
        await asyncio.sleep(1)
        await trial.turn_dial_before_a_reading(-35_000)
        await asyncio.sleep(2)
        assert not trial.latest["track"].tuned.in_passband
        assert trial.at_satellite_hz() == pytest.approx((435_605_000, 145_995_000), abs=40)
        assert not (await trial.command(commands.Tune(downlink_hz=435.7e6))).ok
        for typed in (435.66, 435_660, 435.66e6):
            assert "at 435.66000 MHz" in (await trial.command(commands.Tune(downlink_hz=typed))).message
        await asyncio.sleep(1)
        assert trial.latest["track"].tuned.in_passband
        assert (await trial.errors_hz(435.66e6, 145.945e6, 5)).max() < 20


async def test_a_trim_moves_the_uplink_and_outlasts_a_restart(tmp_path):
    async with following("TS-790", RS44, tmp_path, 1200) as trial:
        for _ in range(3):
            await trial.command(commands.Tune(trim_hz=-150))
        assert not (await trial.command(commands.Tune(offset_hz=1e5))).ok
    async with following("TS-790", RS44, tmp_path, 1200, before_top_s=0) as trial:
        await asyncio.sleep(1)
        assert (await trial.errors_hz(435.64e6, 145.965e6 - 450, 5)).max() < 20


async def test_a_repeater_gets_its_tone_and_a_tone_that_the_radio_lacks_is_told(tmp_path):
    async with following("TS-790", SO50, tmp_path / "good") as trial:
        main = trial.radio.main
        assert (main.modulation, main.switches["TO"], main.tone_number) == ("FM", 1, 1)
        assert (await trial.errors_hz(436.795e6, 145.85e6, 20)).max() < 300
    async with following("TS-790", SO50 | {"tone_hz": 69.3}, tmp_path / "bad") as trial:
        await asyncio.sleep(10)
        assert "69.3 Hz" in trial.latest["device/radio"].problem
        assert (await trial.errors_hz(436.795e6, 145.85e6, 5)).max() < 300


async def test_the_transmitter_is_not_put_outside_the_bands_that_are_named(tmp_path):
    async with following("TS-790", RS44, tmp_path, transmit_bands_mhz=[[435, 438]]) as trial:
        await asyncio.sleep(1)
        assert (await trial.errors_hz(435.64e6, 0, 5))[:, 0].max() < 20
        assert trial.radio.main.dial_hz == 145_300_000


async def test_on_one_band_nothing_is_tuned_while_the_operator_talks(tmp_path):
    async with following("TS-790", SO50 | {"downlink_mhz": 145.8, "uplink_mhz": 145.2}, tmp_path / "a", 420) as trial:
        radio = trial.radio
        await asyncio.sleep(1)
        assert radio.transmit_hz == pytest.approx(145.2e6, abs=4e3) and radio.main.switches["TO"]
        radio.keyed = True
        await asyncio.sleep(0.5)
        before_hz = list(radio.main.vfos_hz)
        await asyncio.sleep(20)
        assert radio.main.vfos_hz == before_hz
        radio.keyed = False
        await asyncio.sleep(2)
        assert trial.at_satellite_hz()[1] == pytest.approx(145.2e6, abs=300)


async def test_split_that_goes_off_is_told_and_set_again(tmp_path):
    async with following("TS-790", SO50 | {"downlink_mhz": 145.8, "uplink_mhz": 145.2}, tmp_path, 420) as trial:
        await asyncio.sleep(1)
        trial.radio.main.switches["SP"] = 0
        assert trial.radio.transmit_hz == pytest.approx(145.8e6, abs=4e3)
        async with asyncio.timeout(2):
            await trial.until(lambda: "Do not transmit" in (trial.latest["device/radio"].problem or ""))
        await asyncio.sleep(10)
        assert trial.radio.transmit_hz == pytest.approx(145.2e6, abs=4e3) and not trial.latest["alerts"].alerts


@pytest.mark.realtime
@pytest.mark.parametrize(("model", "switch"), [("IC-705", "split"), ("IC-9700", "satellite_mode")])
async def test_behind_rigctld_a_switch_that_goes_off_is_set_again_and_is_no_turn(need, tmp_path, model, switch):
    need("rigctld")
    async with following(model, RS44, tmp_path, 1200, 200) as trial:
        await trial.until(lambda: trial.latest["device/radio"].status == "ok")
        # What the dial then shows is in the passband.
        trial.radio.vfos[0].hz = trial.radio.receiver.hz + 7000 * (switch != "split")
        setattr(trial.radio, switch, False)
        await trial.until(lambda: getattr(trial.radio, switch) and trial.latest["device/radio"].status == "ok")
        await trial.until(lambda: trial.at_satellite_hz() == pytest.approx((435.64e6, 145.965e6), abs=500))
        assert trial.latest["track"].tuned.downlink_hz == 435.64e6


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("model", "entry", "switch"), [("IC-910", ONE_BAND, "split"), ("FT-847", RS44, "satellite_mode")]
)
async def test_a_switch_that_cannot_be_asked_about_is_told_again_near_the_top(need, tmp_path, model, entry, switch):
    need("rigctld")
    async with following(model, entry, tmp_path, 600, 75) as trial:
        setattr(trial.radio, switch, False)
        await trial.until(lambda: getattr(trial.radio, switch))


@pytest.mark.realtime
@pytest.mark.parametrize("moment", ["tune_uplink", "prepare"])
async def test_keying_just_as_a_split_radio_is_set_loses_nothing(need, tmp_path, moment):
    need("rigctld")
    async with following("IC-705", ONE_BAND, tmp_path, 600, 150) as trial:
        driver, radio, done = trial.daemon._devices.radio, trial.radio, asyncio.Event()

        async def keyed(*arguments):
            delattr(driver, moment)
            radio.keyed = True
            result = await getattr(driver, moment)(*arguments)
            done.set()
            return result

        setattr(driver, moment, keyed)
        radio.split = moment != "prepare"
        await done.wait()
        await asyncio.sleep(1)
        assert (trial.latest["device/radio"].status == "ok") == (moment == "tune_uplink")
        radio.keyed = False
        await trial.until(lambda: trial.at_satellite_hz() == pytest.approx((145.95e6, 145.2e6), abs=500))
        await trial.until(lambda: trial.latest["device/radio"].status == "ok")
        assert trial.latest["track"].tuned.downlink_hz == 145.95e6


@pytest.mark.realtime
async def test_an_icoms_dial_stays_the_receivers_under_a_hand_and_after_a_refusal(need, tmp_path):
    need("rigctld")
    async with following("IC-9700", RS44, tmp_path, 1200, 200) as trial:
        driver, radio, uplinks_hz = trial.daemon._devices.radio, trial.radio, []
        read_dial = driver.dial

        async def dial():
            trial.turn_dial(50)
            uplinks_hz.append(radio.transmit_hz)
            return await read_dial()

        driver.dial = dial
        await trial.until(lambda: len(uplinks_hz) >= 8)
        driver.dial = read_dial
        assert len(set(uplinks_hz)) == 1
        await trial.until(lambda: radio.transmit_hz < uplinks_hz[0] - 200)
        with pytest.raises(DeviceError, match="refuses"):
            await driver.tune_uplink(435_000_000)
        assert not radio._on_sub


async def test_the_wrong_band_is_told_and_the_exchange_button_mends_it(tmp_path):
    async with following("TS-790", RS44, tmp_path, 1200, 100) as trial:
        trial.radio.spec = dataclasses.replace(trial.radio.spec, swaps_bands=False)
        trial.radio.exchange()
        await asyncio.sleep(15)
        assert "exchange button" in trial.latest["device/radio"].problem
        assert trial.radio.main.dial_hz > 400e6 and trial.latest["track"].tuned.downlink_hz == 435.64e6
        trial.radio.exchange()
        await asyncio.sleep(15)
        assert (await trial.errors_hz(435.64e6, 145.965e6, 5)).max() < 20 and not trial.latest["alerts"].alerts


async def test_no_frame_is_ever_sent_to_a_repeater(tmp_path):
    config = stage.station(satellite=SO50 | {"uplink_mhz": 145.9})
    top_s = stage.pass_near(config, 40).tca_s
    async with stage.rehearse(config, tmp_path, top_s - 90) as show:
        await show.until(top_s)
        assert not (await show.command(commands.Frame(to="CQ", text="hello"))).ok
        assert await show.daemon._transmitter.send(show.daemon._live.active, b"a frame from the lent port") is None
        assert "only the operator keys" in show.latest["state"].interlock.reasons[0]


@pytest.mark.realtime
async def test_behind_rigctld_modes_tone_and_dial(need, tmp_path):
    need("rigctld")

    def near(trial, down_hz, up_hz):
        # How near is for bench/transponder.py to say, as that depends on the machine.
        return lambda: trial.at_satellite_hz() == pytest.approx((down_hz, up_hz), abs=500)

    async def transponder(model):
        async with following(model, RS44, tmp_path / model, 1200, 200) as trial:
            radio = trial.radio
            await trial.until(lambda: (radio.receiver.mode, radio.transmitter.mode) == ("USB", "LSB"))
            # A turn that falls between gsd's reading and its writing is lost, and a hand turns on.
            while trial.latest["track"].tuned.downlink_hz == 435.64e6:
                if radio.receiver.hz > 400e6 and trial.at_satellite_hz()[0] < 435.645e6:
                    trial.turn_dial(10_000)
                await asyncio.sleep(0.5)
            await trial.until(near(trial, 435.65e6, 145.955e6))
            if model == "FT-817":
                await trial.until(lambda: "cannot hold SSB" in (trial.latest["device/radio"].problem or ""))
            if not radio.satellite_mode:
                await trial.until(lambda: radio.receiver.hz > 400e6 and not trial.daemon._devices.radio._turn.locked())
                radio.keyed = True
                sent_hz = set()
                for _ in range(100):
                    sent_hz.add(radio.transmit_hz)
                    await asyncio.sleep(0.02)
                assert max(sent_hz) < 146e6, model
            assert not trial.keyings

    async def repeater(model):
        async with following(model, SO50, tmp_path / f"{model} FM", 600, 200) as trial:
            await trial.until(near(trial, 436.795e6, 145.85e6))
            sender = trial.radio.transmitter
            assert (model, sender.mode, sender.tone_on, sender.tone_hz, sender.shift) == (model, "FM", True, 67, 0)
            assert not trial.keyings and not trial.latest["device/radio"].problem

    await asyncio.gather(*(trial(model) for model in MODELS for trial in (transponder, repeater)))

"""Every way out of a contact is the same way."""

import asyncio
import contextlib

import pytest

from gsd.api import commands
from gsd.rehearsal import stage
from gsd.rehearsal.station import Rehearsal
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.tuning import Tuning
from gsd.station.operator.transfer_reporter import TransferReporter
from tests.station.scene import PASS, events

ONE_BAND = stage.station(
    satellite=stage.CLEAN_LINK | {"downlink_mhz": 145.2, "uplink_mhz": 145.9},
    radio={"transmit_bands_mhz": [[145.8, 146]]},
    hooks={"rise": ["amplifier", "on"], "set": ["amplifier", "off"], "file": ["print"]},
    energy={"daily_budget_wh": 500},
)


class Witness:
    """Notes, in order, each frame that leaves, the end of split, each hook's end and the power going."""

    def __init__(self, folder, monkeypatch, hook_s=2):
        self.show = show = Rehearsal(ONE_BAND, folder, PASS.aos_s - 150)
        self.steps, self.facts = [], []
        sent, set_power = show.world.sent, show.world.set_power

        def note_sent(*frame):
            self.steps.append("frame" if abs(show.world.radio.transmit_hz - 145.9e6) < 1e4 else "frame off the uplink")
            sent(*frame)

        def note_power(on):
            self.steps.append("power on" if on else "power off")
            set_power(on)

        async def run_hook(command, timeout_s, facts):
            await asyncio.sleep(hook_s)
            self.steps.append(facts["event"] + " in split" * (show.world.radio.transmit_hz > 145.5e6))
            self.facts.append(facts)

        monkeypatch.setattr(show.world, "sent", note_sent)
        monkeypatch.setattr(show.world, "set_power", note_power)
        show.run_hook = run_hook

    def hooks(self, event):
        return [each for each in self.facts if each["event"] == event]


@pytest.mark.parametrize("way", ["set", "abort", "stop", Pointing, Tuning, TransferReporter])
async def test_the_tnc_empties_then_the_radio_is_released_then_hooks_run_then_the_power_goes(
    tmp_path, monkeypatch, way
):
    def bug(*_):
        raise ZeroDivisionError

    witness = Witness(tmp_path, monkeypatch)
    with pytest.raises(ExceptionGroup) if callable(way) else contextlib.nullcontext():
        async with witness.show.running() as show:
            await show.until(PASS.los_s - 60 if way == "set" else PASS.aos_s + 60)
            stage.queue(show, 90_000)
            await asyncio.sleep(30)
            assert witness.steps[-20:] == ["frame"] * 20
            if way == "abort":
                await show.command(commands.Abort())
            elif way == "stop":
                await show.stop()
            elif callable(way):
                monkeypatch.setattr(way, "_look" if way is TransferReporter else "_round", bug)
            await asyncio.sleep(200)
    assert witness.steps[-3:] == ["frame", "set", "power off"] and "frame off the uplink" not in witness.steps
    assert len(witness.hooks("set")) == 1 and not show.world.violations


async def test_with_a_tnc_that_never_empties_the_radio_is_left_alone_and_the_rest_is_done(tmp_path, monkeypatch):
    witness = Witness(tmp_path, monkeypatch)
    async with witness.show.running() as show:
        await show.until(PASS.aos_s + 60)
        monkeypatch.setattr("drivers.kiss.KissTnc.idle_at_s", 1e9)
    assert witness.steps[-2:] == ["set in split", "power off"] and events(show, "radio_not_released")


async def test_an_inhibit_is_answered_when_the_tnc_is_empty(tmp_path, monkeypatch):
    async with Witness(tmp_path, monkeypatch).show.running() as show:
        stage.queue(show, 90_000)
        await show.until(PASS.aos_s + 40)
        await show.command(commands.Inhibit())
        answered_s = show.world.utc_s()
        await asyncio.sleep(20)
        assert answered_s - 1 < show.world.sent_s[-1] <= answered_s


@pytest.mark.parametrize("way", ["stop", "kill"])
async def test_hooks_that_a_stop_or_a_kill_cuts_off_run_at_the_next_start(tmp_path, monkeypatch, way):
    witness = Witness(tmp_path, monkeypatch, hook_s=25)
    async with witness.show.running() as show:
        for number in range(8):
            stage.offer(show, 100, f"f{number}")
        while len(stage.inbox(show)) < 8:
            await asyncio.sleep(1)
        await getattr(show, way)()
        assert len(witness.hooks("file")) < 8
        await show.until(PASS.los_s + 60)
        show.start()
        await asyncio.sleep(300)
    assert sorted(each["name"] for each in witness.hooks("file")) == [f"f{number}" for number in range(8)]
    assert [each["outcome"] for each in witness.hooks("set")] == ["interrupted"]

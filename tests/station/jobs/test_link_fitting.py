import asyncio
import csv
import io
import itertools
import math

import pytest
from pydantic import ValidationError

from gsd.api import commands
from gsd.link.frame_length import FrameLength
from gsd.orbit.catalog import load_elements
from gsd.plan.satellite_plan import satellite_plan
from gsd.plan.schedule import plan_schedule
from gsd.plan.table import build_table
from gsd.rehearsal import stage
from gsd.times import to_datetime
from tests.station.jobs.link_trials import cfdp_share, marginal_pass_bytes
from tests.station.scene import PASS, events, in_pass, uploaded


@pytest.mark.parametrize("way", ["up", "down"])
async def test_cfdp_fills_the_channel(way):
    assert await cfdp_share(way, 0, 150_000) >= 0.97
    assert await cfdp_share(way, 0.1, 150_000) >= 0.9 * 0.9


@pytest.mark.parametrize(("kind", "part_s"), [("cfdp", (0, 200)), ("blocks", (0, 200)), ("ftl0", (120, 280))])
async def test_fitted_frames_carry_more_of_a_marginal_pass_than_the_longest(kind, part_s):
    """FTL0 carries too little at the start of the pass for that alone to tell."""
    fitted, longest = [await marginal_pass_bytes(kind, each, peak_db=1.5, part_s=part_s) for each in (None, 244)]
    assert fitted > longest > 0


async def test_noise_at_the_start_of_a_pass_is_not_taken_for_a_limit_of_the_server(capfd):
    assert await marginal_pass_bytes("ftl0", peak_db=1.5, part_s=(0, 280))
    log = capfd.readouterr().err
    assert "Contact with" in log and "go unanswered" not in log


def test_loss_shortens_frames_only_if_short_ones_fare_better():
    collisions, noise = FrameLength(), FrameLength()
    assert FrameLength().best_bytes(-1, 244, 15) < FrameLength().best_bytes(3, 244, 15) == 244
    for _ in range(20):
        for length, short_lost in (collisions, 4), (noise, 2):
            for frame_bytes, lost in (259, 4 if length is collisions else 7), (80, short_lost):
                length.note(3, frame_bytes, True, lost)
                length.note(3, frame_bytes, False, 10 - lost)
    assert noise.best_bytes(3, 244, 15) < 150 and collisions.best_bytes(3, 244, 15) == 244


def table_with(**satellite):
    config = stage.station(satellite=stage.CLEAN_LINK | {"required_ebn0_db": None} | satellite)
    return build_table(config, config.satellite[0], stage.UO14, PASS.aos_s + 200, PASS.los_s - 200)


@pytest.mark.parametrize(
    ("code", "rate", "gain_db"),
    [
        ("none", 1, 0),
        ("Reed-Solomon", 0.8745, 3.98),
        ("convolutional", 0.5, 8.21),
        ("both", 0.4373, 10.79),
        ("3/4", 0.75, 1.25),
    ],
)
def test_capacity_and_margin_count_the_coding(code, rate, gain_db):
    plain, coded = table_with(), table_with(code_rate=code)
    assert coded.capacity_bytes / plain.capacity_bytes == pytest.approx(rate, abs=0.03)
    assert coded.downlink_margin_db - plain.downlink_margin_db == pytest.approx(gain_db, abs=0.01)


def test_an_unknown_code_gets_the_known_ones():
    with pytest.raises(ValidationError, match="reed-solomon, convolutional"):
        table_with(code_rate="turbo")


async def test_frames_are_paced_by_the_coded_rate(tmp_path):
    config = stage.station(satellite=stage.CLEAN_LINK | stage.cfdp() | {"code_rate": "convolutional"})
    async with in_pass(tmp_path, config) as show:
        body = stage.queue(show, 30_000)
        await asyncio.sleep(50)
        assert not uploaded(show)
        await asyncio.sleep(25)
        assert uploaded(show) == [body] and not show.world.violations


def test_a_satellites_plan_has_its_windows_and_the_least_power_that_keeps_the_margin():
    modes = [{"bit_rate": rate, "command": {"to": "Q0SAT", "text": str(rate)}} for rate in (9600, 76800)]
    config = stage.station(satellite=stage.CLEAN_LINK | {"modes": modes})
    contacts = plan_schedule(config, load_elements(*config.elements.sources), PASS.aos_s - 60, PASS.los_s + 60).contacts
    steps = satellite_plan(config, contacts)
    assert (steps[0].event, steps[-1].event) == ("open", "close") and "mode" in [each.event for each in steps]
    assert (steps[0].unix_s, steps[-1].unix_s) == pytest.approx((contacts[0].start_s, contacts[0].end_s), abs=1)
    table = build_table(config, config.satellite[0], stage.UO14, steps[0].unix_s, steps[-1].unix_s)
    for step, following in itertools.pairwise(steps):
        rows = slice(table.row_at(step.unix_s), table.row_at(following.unix_s) + 1)
        margin_db = table.downlink_margin_db[rows].min() + 10 * math.log10(step.power_w / 5)
        assert margin_db < 4.1 and (margin_db >= 3 or step.power_w == 5)
    assert min(each.power_w for each in steps[:-1]) < 2


async def test_the_plan_goes_up_when_it_changes_and_only_then(tmp_path):
    config = stage.station(satellite=stage.CLEAN_LINK | stage.cfdp() | {"plan_upload": "/cfg/plan.csv"})

    def windows():
        (file,) = uploaded(show)
        return [int(row["unix_s"]) for row in csv.DictReader(io.StringIO(file.decode())) if row["event"] == "open"]

    async with in_pass(tmp_path, config, after_s=100) as show:
        first = windows()
        await show.stop()
        show.start()
        await asyncio.sleep(150)
        assert len(events(show, "file_sent")) == 1
        await show.command(commands.Skip(satellite="20437", time=to_datetime(first[2] + 60)))
        await asyncio.sleep(100)
        assert windows()[1:] == [first[1], *first[3:]] and len(events(show, "file_sent")) == 2

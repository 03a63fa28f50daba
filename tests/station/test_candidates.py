import asyncio
import json
import random
from dataclasses import replace

import numpy as np
import pytest
import tomlkit

from gsd.api import commands
from gsd.config.load import load_config
from gsd.identify.candidates import station_catalog
from gsd.orbit.catalog import Catalog
from gsd.orbit.geometry import look
from gsd.orbit.site import site_of
from gsd.plan.schedule import plan_schedule
from gsd.plan.table import build_table
from gsd.rehearsal import stage
from gsd.rehearsal.stage import DAY_S, START_S
from gsd.station.checks import examine, fatal_problems
from tests.identify import trials
from tests.station.scene import events, uploaded

TRUE = trials.launch(1).true
LISTENING = {"pacsat": None, "uplink_mhz": None}


def in_a_row(*ahead_s):
    return [
        replace(
            TRUE,
            norad_id=61001 + number,
            name=f"OBJECT {'ABCD'[number]}",
            orbit=trials.nudged(TRUE.orbit, each),
            designator=trials.LAUNCH + "ABCD"[number],
        )
        for number, each in enumerate(ahead_s)
    ]


def ranking(show):
    return show.latest["candidates"].satellites[0]


async def test_ours_is_found_among_eight_though_its_elements_are_late(tmp_path):
    outcome = await trials.two_days(tmp_path, 3, days=1)
    assert outcome.sure and not outcome.ever_wrong and not outcome.violations


@pytest.mark.parametrize(("apart_s", "aim_s"), [(6, 3), (400, 0)])
def test_it_points_at_the_middle_while_they_fit_in_the_beam_and_tunes_to_the_best(tmp_path, apart_s, aim_s):
    sets = in_a_row(-apart_s, 0, 2 * apart_s)
    config = trials.station(tmp_path, sets, rotor={"azimuth_range_deg": [-180, 270], "elevation_range_deg": [0, 90]})
    catalog, seen = station_catalog(config, Catalog(sets), tmp_path, START_S), stage.pass_near(config, 25, TRUE)
    entry = config.satellite[0]
    table, best = (
        build_table(config, entry, each, seen.aos_s + 60, seen.los_s - 60) for each in (catalog.find(entry.key), TRUE)
    )
    aim = look(TRUE.later(-aim_s), site_of(config.station), table.time_s)
    assert np.abs((table.rotor_azimuth_deg - aim.azimuth_deg + 180) % 360 - 180).max() < 0.3
    assert np.array_equal(table.downlink_dial_hz, best.downlink_dial_hz)
    schedule = plan_schedule(config, catalog, START_S, START_S + DAY_S)
    assert {each.name for each in schedule.contacts} == {"OURSAT"} and not schedule.problems
    assert len(schedule.contacts) + len(schedule.left_out) == len(stage.passes_of(config, TRUE, 1))


async def test_with_no_measurements_each_gets_a_turn_until_frames_come(tmp_path):
    config = trials.station(tmp_path, in_a_row(0, 170, 340, 510))
    tried = []
    async with trials.rehearse(config, tmp_path, TRUE, late_s=0) as show:
        await asyncio.sleep(5)
        while tried[-2:] != [61001, 61001] and len(tried) < 7:
            tried.append(ranking(show).candidates[0].norad_id)
            coming = next(each for each in show.daemon.gateway.schedule.contacts if each.end_s > show.world.utc_s())
            await show.until(coming.end_s + 30)
        assert tried[0] != 61001 and tried[-2:] == [61001, 61001]
        assert not ranking(show).clear and "frames" in ranking(show).verdict


async def test_a_placeholder_stands_in_until_objects_appear(tmp_path):
    placeholder, other = replace(TRUE, norad_id=99999, name="OURSAT"), replace(stage.UO14, designator="1990-005B")
    config = trials.station(tmp_path, [other], LISTENING, tnc=None)
    assert not fatal_problems(config, tmp_path) and "stand_in" in examine(config, tmp_path)[0][0]
    trials.publish(tmp_path, [other, placeholder])
    async with trials.rehearse(config, tmp_path, TRUE) as show:
        await asyncio.sleep(5)
        number = show.latest["schedule"].contacts[0].norad_id
        assert "stands in" in ranking(show).verdict
        trials.publish(tmp_path, [other, placeholder, *in_a_row(0, 9)])
        await asyncio.sleep(130)
        assert {each.norad_id for each in ranking(show).candidates} == {61001, 61002}
        assert "OBJECT B (61002)" in events(show, "candidates_joined")[0]
        assert {each.norad_id for each in show.latest["schedule"].contacts} == {number}


async def test_settling_keeps_the_history_and_the_files(tmp_path, gsd):
    config = trials.station(tmp_path, in_a_row(0, 9), {"link": {"antenna": "omni", "power_w": 5}})
    settings = config.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    (path := tmp_path / "gsd.toml").write_text("# Our station\n" + tomlkit.dumps(settings))
    path.chmod(0o600)
    first, state = stage.pass_near(config, 50, TRUE), ("--state-dir", "state")
    async with trials.rehearse(config, tmp_path, TRUE, first.aos_s - 100, late_s=3) as show:
        await asyncio.sleep(5)
        letter = stage.offer(show, 3000, norad_id=trials.TRUE_NUMBER)
        await trials.measure(show, first.los_s + 60, random.Random(1))
        assert stage.inbox(show) == {"down.bin": letter.body}
        assert (await show.command(commands.Send(name="a.txt", body=b"aGk=", to="Q0FAR", satellite="oursat"))).ok
        await show.stop()

        rows = json.loads(gsd("identify", *state, "--format", "json").stdout)
        assert {row["norad_id"]: round(row["time_offset_s"]) for row in rows} == {61001: 3, 61002: 12}
        assert "Too close to call" in gsd("settle", "OURSAT", *state, code=2).stderr
        gsd("settle", "oursat", "object a", *state)
        assert path.read_text().startswith("# Our station") and path.stat().st_mode & 0o777 == 0o600
        show.config = load_config(path)
        assert (show.config.satellite[0].norad_id, show.config.satellite[0].candidates) == (61001, ())

        show.start()
        await asyncio.sleep(30)
        kept = show.latest["history"].contacts, show.latest["transfers"].inbox, show.latest["directory"].files
        assert [{row.norad_id for row in rows} for rows in kept] == [{61001}] * 3
        assert [each.name[-10:] for each in (show.state_dir / "captures").iterdir()] == ["-61001.kss"]
        planned = show.latest["transfers"].outbox[0].planned.timestamp()
        await show.until(planned + 300)
        assert uploaded(show) == [b"hi"] and list(stage.inbox(show)) == ["down.bin"] and not show.world.violations


def test_the_age_of_elements_is_told_by_whichever_name_they_are_found(tmp_path):
    old = replace(TRUE, norad_id=61001, name="CAS-9 (XO-7)").later(-5000 * DAY_S)
    config = trials.station(tmp_path, [old], {"name": "xo-7", "candidates": None})
    assert any("elements of xo-7 are" in note for note in examine(config, tmp_path)[1])


@pytest.mark.parametrize("number", [None, 99999])
def test_two_satellites_with_one_placeholder_are_both_worked(tmp_path, number):
    sets = [replace(each, norad_id=99999) for each in stage.random_orbits(2)]
    config = stage.fleet(tmp_path, sets, lambda _: {"norad_id": number})
    schedule = plan_schedule(
        config, station_catalog(config, Catalog(sets), tmp_path, START_S), START_S, START_S + DAY_S
    )
    worked = {(each.name, each.elements.orbit) for each in schedule.contacts}
    assert worked == {(each.name, each.orbit) for each in sets}
    assert len({each.norad_id for each in schedule.contacts}) == 2

"""Satellites that are slow to speak, take only short frames, are shared, are reloaded or lose the time."""

import asyncio
import dataclasses
import shutil
from pathlib import Path

import pytest

from gsd.api import commands
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import station_spec
from sim.variants import VARIANTS
from tests.station import scene
from tests.station.scene import CONFIG, PASS, alerts, events, flying, in_pass, uploaded

every_variant = pytest.mark.parametrize("variant", VARIANTS)


def outbox(show):
    return show.daemon.gateway.files.mailbox.outbox


async def until(condition, patience_s=300):
    async with asyncio.timeout(patience_s):
        while not condition():
            await asyncio.sleep(0.01)


async def test_two_uploads_and_four_downloads_finish_within_30_s_of_the_first_beacon(tmp_path):
    async with in_pass(tmp_path, after_s=-60, satellites=flying("pi_pacsat")) as show:
        bodies = [stage.queue(show, 6000, name) for name in "ab"]
        files = {name: stage.offer(show, 400, name).body for name in "wxyz"}
        await until(lambda: show.world.sent_s)
        await asyncio.sleep(29)
        assert uploaded(show) == bodies and stage.inbox(show) == files and not show.world.violations


@pytest.mark.parametrize(("takes_bytes", "set_bytes", "steps"), [(207, 204, 0), (207, 256, 1), (70, 204, 2)])
async def test_frames_shrink_until_the_satellite_takes_them(tmp_path, takes_bytes, set_bytes, steps):
    config = stage.station(satellite=stage.CLEAN_LINK | {"pacsat": {"frame_bytes": set_bytes}})
    (true,) = flying("amsat-flight")
    true = dataclasses.replace(true, variant=dataclasses.replace(true.variant, max_info_bytes=takes_bytes))
    async with in_pass(tmp_path, config, satellites=[true]) as show:
        body = stage.queue(show, 5000)
        await asyncio.sleep(120)
        assert uploaded(show) == [body] and len(events(show, "frames_shortened")) == steps


@every_variant
@pytest.mark.parametrize("all_data_sent", [False, True])
async def test_a_reloaded_satellite_that_gave_our_number_away_gets_the_file_again(tmp_path, variant, all_data_sent):
    async with in_pass(tmp_path, satellites=flying(variant)) as show:
        body, satellite = stage.queue(show, 30_000), show.world.satellites[20437]
        await until(lambda: satellite.server.data_bytes > 10_000)
        await until(lambda: outbox(show).rows(1)[0].protocol_state["end_sent"] == all_data_sent)
        satellite.reuse_numbers()
        assert stage.offer(show, 30_000, "somebody's", to="ALL").number == outbox(show).rows(1)[0].file_id
        await asyncio.sleep(150)
        assert uploaded(show) == [body] and len(events(show, "file_sent")) == 1


async def test_a_number_given_to_another_of_our_files_is_not_continued(tmp_path):
    async with in_pass(tmp_path) as show:
        satellite = show.world.satellites[20437]
        first = stage.queue(show, 20_000, "one")
        await until(lambda: satellite.server.data_bytes > 3000)
        satellite.reuse_numbers()
        second = stage.queue(show, 20_000, "two", priority=9)
        await until(lambda: outbox(show).rows(1)[0].file_id)
        assert [each.file_id for each in outbox(show).rows(2)] == [0x101, 0]
        await asyncio.sleep(90)
        assert uploaded(show) == [second, first]


@pytest.mark.parametrize(("variant", "copies"), [("falconsat-3", 1), ("pi_pacsat", 2)])
async def test_with_broadcasts_shut_only_the_servers_word_saves_a_second_copy(tmp_path, variant, copies):
    async with in_pass(tmp_path, after_s=-60, satellites=flying(variant)) as show:
        show.world.satellites[20437].broadcaster.open = False
        body = stage.queue(show, 3000)
        await until(lambda: uploaded(show))
        await show.fault("kill", 5)
        await asyncio.sleep(220)
        assert uploaded(show) == [body] * copies and outbox(show).rows(1)[0].state == "sent"


@every_variant
async def test_a_part_begun_by_the_first_release_is_finished_and_crashes_no_server(tmp_path, variant):
    shutil.copytree(Path(__file__).parents[3] / "store/version-1", tmp_path / "state")
    file = (tmp_path / "state/outbox/2.pacsat").read_bytes()
    following = next(each for each in stage.passes_of(CONFIG) if each.aos_s > PASS.los_s)
    async with stage.rehearse(CONFIG, tmp_path, following.aos_s - 90, satellites=flying(variant)) as show:
        server = show.world.satellites[20437].server
        server.parts[260] = len(file), bytearray(file[:5000])
        await show.until(following.aos_s + 200)
        assert uploaded(show) == [file[-15_000:]] and not show.world.violations
        assert server.data_bytes == len(file) - 5000 * (variant == "falconsat-3")


async def test_a_sent_file_can_be_sent_again_from_its_copy(tmp_path):
    async with in_pass(tmp_path) as show:
        body = stage.queue(show, 3000)
        await asyncio.sleep(30)
        assert (await show.command(commands.Retry(id=1))).ok
        await asyncio.sleep(30)
        assert uploaded(show) == [body, body]


async def test_a_file_too_large_for_the_satellite_waits_and_says_why(tmp_path):
    async with in_pass(tmp_path, satellites=flying("pi_pacsat")) as show:
        stage.queue(show, 160_000)
        await asyncio.sleep(90)
        (warning,) = events(show, "file_delayed")
        assert "so large" in warning and outbox(show).rows(1)[0].state == "queued"


@pytest.mark.parametrize(("variant", "forgets"), [("pi_pacsat", False), *((each, True) for each in VARIANTS)])
async def test_files_made_after_the_satellites_clock_went_back_are_fetched(tmp_path, variant, forgets):
    passes = [each for each in stage.passes_of(CONFIG) if each.aos_s >= PASS.aos_s and each.max_elevation_deg > 10]
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90, satellites=flying(variant)) as show:
        satellite = show.world.satellites[20437]
        for number in range(50):
            satellite.files.add(f"old{number}", b"old", PASS.aos_s - 86400 * (50 - number))
        await show.until(PASS.los_s)
        if forgets:
            satellite.forget_files()
        satellite.set_clock_back(10.5 * 86400)
        first = stage.offer(show, 500, "first")
        await show.until(passes[1 if forgets else 3].los_s)
        assert stage.inbox(show) == {"first": first.body}
        stage.offer(show, 500, "second")
        await scene.until(lambda: len(stage.inbox(show)) == 2, passes[2 if forgets else 4].los_s - show.world.utc_s())
        assert stage.inbox(show).keys() == {"first", "second"}
        assert satellite.broadcaster.requests < 8 * len(show.world.passes)


@every_variant
async def test_files_move_among_five_other_stations(tmp_path, variant):
    async with in_pass(tmp_path, after_s=-60, satellites=flying(variant, neighbours=5)) as show:
        for number in range(10):
            stage.offer(show, 20_000, f"theirs{number}", to="ALL")
        body, file = stage.queue(show, 30_000), stage.offer(show, 30_000)
        await scene.until(lambda: uploaded(show) and stage.inbox(show), PASS.duration_s)
        await asyncio.sleep(60)
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}
        assert show.world.satellites[20437].uplink.collisions > 5


async def test_a_satellite_that_is_heard_is_worked_though_the_budget_doubts_the_uplink(tmp_path):
    gloomy = stage.station(satellite=stage.CLEAN_LINK, uplink={"power_w": 0.001})
    async with in_pass(tmp_path, gloomy, station=station_spec(CONFIG)) as show:
        body = stage.queue(show, 3000)
        await asyncio.sleep(60)
        assert uploaded(show) == [body] and show.latest["track"].uplink_margin_db < -6


async def test_a_satellite_that_is_heard_but_of_no_use_raises_an_alert_with_the_reason(tmp_path):
    async with in_pass(tmp_path, satellites=flying("falconsat-3", broadcast_call="Q0ELSE-11")) as show:
        await asyncio.sleep(200)
        assert "another call than pacsat.broadcast" in alerts(show)["nothing_usable"]
        (dropped,) = show.latest["state"].dropped
        assert dropped.count >= 8 and "pacsat.broadcast" in dropped.reason

import asyncio
import dataclasses
import json
import tempfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsd.api import commands
from gsd.clock import run_paced
from gsd.packet.pacsat.bodies import unzipped
from gsd.rehearsal import stage
from sim.variants import VARIANTS
from tests.station.scene import CONFIG, PASS, alerts, events, flying, in_pass, uploaded

pytestmark = pytest.mark.parametrize("variant", VARIANTS)


def outbox(show):
    return {each.name: each for each in show.daemon.gateway.files.mailbox.outbox.rows(99)}


async def test_an_upload_cut_by_the_horizon_continues_from_the_servers_offset(variant, tmp_path):
    following = next(each for each in stage.passes_of(CONFIG) if each.aos_s > PASS.los_s)
    async with stage.rehearse(CONFIG, tmp_path, PASS.los_s - 150, satellites=flying(variant)) as show:
        body, satellite = stage.queue(show, 150_000), show.world.satellites[20437]
        await show.until(PASS.los_s + 10)
        assert (
            not uploaded(show) and satellite.bbs.clean_disconnects == 1 and outbox(show)["up.bin"].sent_bytes > 50_000
        )
        await show.stop()
        show.start()
        await show.until(following.los_s)
        assert uploaded(show) == [body] and satellite.server.data_bytes == outbox(show)["up.bin"].size_bytes


async def test_a_lost_ack_makes_no_second_copy(variant, tmp_path):
    async with in_pass(tmp_path, satellites=flying(variant)) as show:
        body = stage.queue(show, 3000)
        while not uploaded(show):
            await asyncio.sleep(0.01)
        await show.fault("kill", 5)
        assert outbox(show)["up.bin"].is_waiting
        await asyncio.sleep(40)
        assert uploaded(show) == [body] and outbox(show)["up.bin"].state == "sent"


@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    loss=st.sampled_from([0, 0.1, 0.3, 0.6]),
    duplication=st.sampled_from([0, 0.2]),
    cuts=st.lists(st.tuples(st.floats(0, 25), st.booleans()), max_size=4),
)
def test_under_loss_duplication_cuts_and_restarts_a_file_arrives_once_or_stays_queued(
    variant, seed, loss, duplication, cuts
):
    async def scene(folder):
        async with in_pass(folder, after_s=-1, seed=seed, satellites=flying(variant)) as show:
            show.world.loss, show.world.duplication = loss, duplication
            body, file = stage.queue(show, 20_000), stage.offer(show, 20_000)
            for after_s, is_kill in cuts:
                await asyncio.sleep(after_s)
                await show.fault("kill" if is_kill else "tnc-silence", 20)
            await asyncio.sleep(150)
            sent, arrived = outbox(show)["up.bin"].state == "sent", stage.inbox(show)
            assert (
                uploaded(show) == [body]
                if sent
                else outbox(show)["up.bin"].is_waiting and uploaded(show) in ([], [body])
            )
            assert arrived in ({}, {"down.bin": file.body}) and (loss > 0.1 or (sent and arrived))

    with tempfile.TemporaryDirectory() as folder:
        run_paced(scene(folder))


@pytest.mark.parametrize(
    ("code", "state"),
    [
        (1, "sent"),
        (2, "sent"),
        (3, "queued"),
        (4, "sent"),
        (6, "sent"),
        (7, "sent"),
        (13, "queued"),
        (14, "sent"),
        (99, "sent"),
    ],
)
async def test_one_refusal_is_mended_or_waited_out_and_holds_up_no_other_file(variant, tmp_path, code, state):
    async with in_pass(tmp_path, satellites=flying(variant)) as show:
        show.world.satellites[20437].server.errors.append(code)
        stage.queue(show, 1000, "first")
        stage.queue(show, 1000, "second")
        await asyncio.sleep(40)
        assert (outbox(show)["first"].state, outbox(show)["second"].state) == (state, "sent")


@pytest.mark.parametrize("after_bytes", [1000, 10**6])
async def test_a_file_refused_for_its_checksum_fails_after_a_few_tries_and_can_be_retried(
    variant, tmp_path, after_bytes
):
    async with in_pass(tmp_path, satellites=flying(variant)) as show:
        show.world.satellites[20437].server.naks += [(after_bytes, 16)] * 3
        body = stage.queue(show, 5000)
        await asyncio.sleep(90)
        assert outbox(show)["up.bin"].state == "failed" and "checksum" in events(show, "file_failed")[0]
        assert (await show.command(commands.Retry(id=1))).ok
        await asyncio.sleep(30)
        assert uploaded(show) == [body]


async def test_priority_not_before_deadline_cancel_and_compression(variant, tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 300, satellites=flying(variant)) as show:
        stage.queue(show, 900, "later", not_before_s=PASS.aos_s + 100, priority=255)
        stage.queue(show, 900, "late", deadline_s=PASS.aos_s - 200)
        stage.queue(show, 900, "plain")
        stage.queue(show, 900, "urgent", priority=9)
        stage.queue(show, 900, "cancelled")
        reply = await show.command(
            commands.Send(name="../text", body=b"YWFh" * 3000, to="q0far", title="Packed", compress=True)
        )
        assert "It should go in the pass of UO-14 at 2026-12-21T03:24" in reply.message
        await show.command(commands.Cancel(id=5))
        await show.until(PASS.aos_s + 130)
        files = show.world.satellites[20437].server.uploads
        assert [each.name for each in files] == ["urgent", "plain", "text", "later"] and outbox(show)[
            "late"
        ].state == "failed"
    assert (files[2].item(0x14), files[2].item(0x22), unzipped(files[2].body, 10**6)) == (
        b"Q0FAR",
        b"Packed",
        [("text", b"a" * 9000)],
    )


async def test_a_shut_satellite_is_left_alone(variant, tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90, satellites=flying(variant)) as show:
        satellite = show.world.satellites[20437]
        satellite.bbs.open = satellite.broadcaster.open = False
        stage.queue(show, 100)
        await asyncio.sleep(200)
        assert show.latest["track"].frames_heard and not show.world.sent_s


async def test_the_directory_is_completed_under_loss_and_get_fetches_one_file(variant, tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 90, satellites=flying(variant)) as show:
        files = [stage.offer(show, 700, f"n{number}", to="ALL", title="t" * number) for number in range(150)]
        show.world.loss = 0.2
        await show.until(PASS.aos_s + 350)
        assert len(show.latest["directory"].files) == 150 and not stage.inbox(show)
        for number in (files[7].number, 999_999):
            assert (await show.command(commands.Get(file_id=number))).ok
        await asyncio.sleep(120)
        assert stage.inbox(show) == {"n7": files[7].body}
        assert [(each.state, each.reason) for each in show.latest["transfers"].downloads] == [
            ("failed", "The satellite has no such file.")
        ]


async def test_a_dropped_file_is_sent_once_it_has_stopped_growing(variant, tmp_path):
    drop = tmp_path / "drop"
    async with in_pass(
        tmp_path, stage.station(transfers={"drop_folder": str(drop)}), satellites=flying(variant)
    ) as show:
        (drop / "link").symlink_to(show.state_dir / "gsd.db")
        for _ in range(9):
            with (drop / "log.txt").open("ab") as file:
                file.write(b"line\n")
            await asyncio.sleep(6)
            assert not outbox(show)
        await asyncio.sleep(60)
    assert uploaded(show) == [b"line\n" * 9] and (drop / "queued/log.txt").exists()


@pytest.mark.parametrize("allowed", [True, False])
async def test_elements_come_from_the_satellite_only_where_that_is_allowed(variant, tmp_path, allowed):
    newer = json.dumps([dataclasses.replace(stage.UO14, epoch_s=stage.START_S + 1).to_omm()]).encode()
    async with in_pass(
        tmp_path, stage.station(elements={"from_satellite": allowed}), after_s=-20, satellites=flying(variant)
    ) as show:
        show.world.satellites[20437].files.add("keps", newer, 1, to="Q0SIM", file_type=8)
        await asyncio.sleep(200)
        assert show.daemon.gateway.schedule.contacts[-1].elements.epoch_s == pytest.approx(
            stage.START_S + allowed, abs=0.01
        )
        assert stage.inbox(show) and not alerts(show)


async def test_a_lost_directory_is_asked_for_again_soon(variant, tmp_path):
    async with in_pass(tmp_path, after_s=-1, satellites=flying(variant)) as show:
        file, broadcaster = stage.offer(show, 500), show.world.satellites[20437].broadcaster
        while not broadcaster.requests:
            await asyncio.sleep(0.01)
        await asyncio.sleep(0.05)
        show.world.loss = 1
        await asyncio.sleep(1)
        show.world.loss = 0
        await asyncio.sleep(25)
        assert stage.inbox(show) == {"down.bin": file.body}

import asyncio
import dataclasses
import shutil
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsd.api import commands
from gsd.clock import run_paced
from gsd.packet.cfdp import pdus
from gsd.packet.cfdp.checksums import CHECKSUMS
from gsd.rehearsal import stage
from tests.station import scene
from tests.station.scene import PASS, alerts, events, uploaded

# At the pace of a real station, which reports every few seconds.
in_pass = partial(scene.in_pass, speed=lambda: 1)


def station(satellite=None, **cfdp):
    return stage.station(satellite=stage.CLEAN_LINK | stage.cfdp(**cfdp) | (satellite or {}))


CONFIG = station()
FOLLOWING = next(each for each in stage.passes_of(CONFIG) if each.aos_s > PASS.los_s)


def entity(show):
    return show.world.satellites[20437].cfdp


def rows(show):
    return show.latest["transfers"]


def dropped(show):
    return Counter({each.reason: each.count for each in show.latest["state"].dropped})


def inject(show, sequence, *bodies, source_id=2):
    for body in bodies:
        show.world.tnc.hear(pdus.encode(pdus.Head(source_id, 1, sequence), body), 0)


@pytest.mark.parametrize(
    "cfdp",
    [
        {},
        {"framing": "ax25", "call": "Q0SAT-1", "checksum": 2, "crc": True},
        {"framing": "space-packet", "apid": 77, "checksum": 3, "id_bytes": 4, "sequence_bytes": 4},
        {"checksum": 15, "local_id": 300, "remote_id": 2**40, "sequence_bytes": 1, "transactions": 3},
    ],
)
async def test_files_go_both_ways_at_once_under_loss(cfdp, tmp_path):
    async with in_pass(tmp_path, station(**cfdp), after_s=100) as show:
        show.world.loss = 0.1
        bodies = [stage.queue(show, size, f"up{size}") for size in (30_000, 0, 17)]
        pushed, asked = stage.offer(show, 30_000, "pushed.bin"), stage.offer(show, 5000, "/logs/a.log", to="")
        assert (await show.command(commands.Get(path="/logs/a.log"))).ok
        await asyncio.sleep(20)
        assert min(show.latest["track"].bytes_up, show.latest["track"].bytes_down) > 8000
        await asyncio.sleep(70)
        assert sorted(uploaded(show)) == sorted(bodies) and all(each.confirmed for each in rows(show).outbox)
        assert stage.inbox(show) == {"pushed.bin": pushed.body, "a.log": asked.body}
        assert not rows(show).downloads and not alerts(show) and not show.world.violations


@pytest.mark.parametrize("cut", ["stop", "kill"])
async def test_a_transaction_goes_on_over_passes_and_restarts_without_sending_again_what_has_arrived(cut, tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.los_s - 100) as show:
        body, file = stage.queue(show, 130_000), stage.offer(show, 130_000)
        for at_s in (PASS.los_s - 30, PASS.los_s + 10):
            await show.until(at_s)
            await getattr(show, cut)()
            show.start()
        assert not uploaded(show) and not stage.inbox(show)
        await show.until(FOLLOWING.los_s)
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}
        assert entity(show).sequences_heard == [1] and entity(show).sequence == 1
        assert entity(show).repeated_bytes == 0


async def test_timers_stand_still_while_the_transmitter_is_inhibited(tmp_path):
    async with in_pass(tmp_path, CONFIG) as show:
        body = stage.queue(show, 2000)
        while entity(show).data_bytes_heard < 1000:
            await asyncio.sleep(0.1)
        await show.command(commands.Inhibit())
        await show.until(FOLLOWING.aos_s + 100)
        await show.command(commands.Resume())
        await asyncio.sleep(30)
        assert uploaded(show) == [body] and entity(show).sequences_heard == [1]


@pytest.mark.parametrize("forgets_at_bytes", [10_000, 19_900])
async def test_what_the_satellite_forgets_is_sent_and_asked_for_again(forgets_at_bytes, tmp_path):
    async with in_pass(tmp_path, CONFIG, after_s=60) as show:
        body, file = stage.queue(show, 20_000), stage.offer(show, 40_000, to="")
        await show.command(commands.Get(path="down.bin"))
        while entity(show).data_bytes_heard < forgets_at_bytes:
            await asyncio.sleep(0.01)
        entity(show).forget()
        await asyncio.sleep(200)
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body} and not rows(show).downloads


async def test_no_sequence_number_comes_twice_even_if_the_database_is_lost(tmp_path):
    async with in_pass(tmp_path, station(sequence_bytes=1), after_s=60) as show:
        (show.state_dir / "cfdp-sequence").write_text("254")
        for number, lost in enumerate(["nothing", "gsd.db*", "cfdp-sequence"]):
            stage.queue(show, 100, f"up{number}")
            await asyncio.sleep(20)
            await show.stop()
            for path in show.state_dir.glob(lost):
                path.unlink()
            show.start()
        stage.queue(show, 100)
        await asyncio.sleep(20)
        assert entity(show).sequences_heard == [255, 256, 257, 258] and len(uploaded(show)) == 4


async def test_class_1_is_called_sent_and_not_confirmed(tmp_path):
    async with in_pass(tmp_path, station(acknowledged=False), after_s=-20) as show:
        body = stage.queue(show, 5000)
        await asyncio.sleep(300)
        file = stage.offer(show, 1000, to="")
        await show.command(commands.Get(path="down.bin"))
        await asyncio.sleep(100)
        (row,) = rows(show).outbox
        assert (row.state, row.confirmed) == ("sent", False) and "not confirmed" in row.reason
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}


async def test_a_listing_fills_the_directory_and_a_missing_file_fails(tmp_path):
    async with in_pass(tmp_path, CONFIG, after_s=60) as show:
        file = stage.offer(show, 700, "/data/a.bin", to="")
        await show.command(commands.Get(path="/"))
        await show.command(commands.Get(path="/nothing"))
        await asyncio.sleep(30)
        (listed,), (failed,) = show.latest["directory"].files, rows(show).downloads
        assert (listed.name, listed.size_bytes, failed.state) == ("/data/a.bin", 700, "failed")
        assert "filestore rejection" in failed.reason and not stage.inbox(show)
        for _ in range(2):
            await show.command(commands.Get(file_id=listed.file_id))
            await asyncio.sleep(15)
        assert stage.inbox(show) == {"a.bin": file.body} and len(events(show, "file_unchanged")) == 1


async def test_cancelling_tells_the_satellite_and_the_next_file_goes(tmp_path):
    async with in_pass(tmp_path, CONFIG, after_s=60) as show:
        stage.queue(show, 300_000, "long"), stage.offer(show, 300_000, to="")
        await show.command(commands.Get(path="down.bin"))
        body = stage.queue(show, 500)
        await asyncio.sleep(15)
        await show.command(commands.Cancel(id=1))
        await show.command(commands.Get(file_id=rows(show).downloads[0].file_id, cancel=True))
        await asyncio.sleep(10)
        sent_bytes = entity(show).data_bytes_sent
        await asyncio.sleep(3)
        assert uploaded(show) == [body] and entity(show).data_bytes_sent == sent_bytes < 40_000
        assert [each.state for each in rows(show).downloads] == ["cancelled"]
        assert [each.reason for each in rows(show).outbox if each.state == "cancelled"] == [None]


async def test_hostile_pdus_are_refused_or_counted_and_a_name_stays_in_the_inbox(tmp_path):
    async with in_pass(tmp_path, station(max_download_bytes=10_000), after_s=60) as show:
        whole = pdus.Data(0, b"data"), pdus.Eof(4, CHECKSUMS[0](b"data"))
        inject(show, 1, pdus.Metadata(4, "x", "../../../gsd.toml"), *whole)
        inject(show, 2, pdus.Metadata(2**31, "huge", "huge"))
        inject(show, 3, pdus.Data(2**32 - 9, b"far"))
        inject(show, 4, pdus.Metadata(messages=(b"cfdp\x00\x01\x02\x08gsd.toml\x01x",)), pdus.Eof(0, 0))
        inject(show, 5, pdus.Metadata(4, "bad", "bad"), whole[0], pdus.Eof(4, 1))
        inject(show, 6, *whole, source_id=9)
        metadata = pdus.encode(pdus.Head(2, 1, 7), pdus.Metadata(4, "y", "y")) + b"\x00\x03\x10\x01x"
        show.world.tnc.hear(metadata[:2] + bytes([metadata[2] + 5]) + metadata[3:], 0)
        inject(show, 7, *whole)
        show.world.tnc.hear(b"\x20\xff\xff", 0)
        sent = []
        hear = entity(show).hear
        entity(show).hear = lambda frame: (sent.append(pdus.decode(frame)), hear(frame))
        await asyncio.sleep(5)
        ends = {head.sequence: pdu.condition for head, pdu in sent if isinstance(pdu, pdus.Finished)}
        assert ends == {1: 0, 2: 4, 3: 4, 4: 4, 5: 5, 7: 4}
        await asyncio.sleep(30)
        assert stage.inbox(show) == {"gsd.toml": b"data"} and not list(tmp_path.glob("*.toml"))
        assert "max_download_bytes" in events(show, "file_failed")[0]
        assert {each.name for each in rows(show).downloads if each.state == "failed"} == {"huge", "bad"}
        counts = {word: count for reason, count in dropped(show).items() for word in reason.split()}
        assert (counts["entities"], counts["requests"]) == (2, 2) and counts["broken"] >= 1


async def test_a_full_disk_delays_finished_and_loses_nothing(tmp_path):
    async with in_pass(tmp_path, CONFIG, after_s=60) as show:
        with show.disk_full():
            file = stage.offer(show, 5000)
            await asyncio.sleep(30)
            assert entity(show)._outgoing and "disk" in alerts(show)
        await asyncio.sleep(10)
        assert stage.inbox(show) == {"down.bin": file.body} and not entity(show)._outgoing


async def test_mail_never_goes_to_a_cfdp_satellite_and_a_path_never_to_a_pacsat(tmp_path):
    orbits = [dataclasses.replace(stage.UO14, norad_id=90001 + each, name=f"S{each}") for each in range(4)]
    entries = [{}, stage.cfdp(), stage.cfdp(folder="/up"), stage.cfdp() | {"uplink_mhz": None}]
    config = stage.fleet(tmp_path, orbits, entries.__getitem__)
    async with stage.rehearse(config, tmp_path, stage.START_S) as show:
        await asyncio.sleep(5)

        async def send(**fields):
            return await show.command(commands.Send(name="a.txt", body=b"aGk=", **fields))

        assert "Name the satellite" in (await send(path="/x")).message
        assert "no path" in (await send(path="/x", satellite="S0")).message
        assert "too long" in (await send(path="x" * 250, satellite="S1")).message
        assert "with --as /x" in (await send(to="/x", satellite="S1")).message
        assert "no uplink_mhz" in (await send(satellite="S3")).message
        assert "pass of S0" in (await send(to="ALL")).message
        assert "for /up/a.txt" in (await send(satellite="S2")).message


@settings(max_examples=10)
@given(
    seed=st.integers(0, 999),
    loss=st.sampled_from([0, 0.1, 0.3]),
    duplication=st.sampled_from([0, 0.2]),
    half_duplex=st.booleans(),
    cuts=st.lists(st.tuples(st.floats(0, 12), st.sampled_from(["kill", "disk-full"])), max_size=4),
)
def test_under_loss_duplication_and_kills_each_file_arrives_once(seed, loss, duplication, half_duplex, cuts):
    config = stage.station(satellite=stage.CLEAN_LINK | stage.cfdp(), radio={"half_duplex": half_duplex})

    async def play(folder):
        async with in_pass(folder, config, seed=seed) as show:
            show.world.loss, show.world.duplication = loss, duplication
            body, file = stage.queue(show, 8000), stage.offer(show, 8000, to="")
            await show.command(commands.Get(path="down.bin"))
            for after_s, fault in cuts:
                await asyncio.sleep(after_s)
                await show.fault(fault, 3)
            while not (rows(show).outbox and rows(show).outbox[0].confirmed and stage.inbox(show)):
                assert show.world.utc_s() < FOLLOWING.los_s
                await asyncio.sleep(5)
            assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}

    with tempfile.TemporaryDirectory() as folder:
        run_paced(play(folder))


async def test_a_store_of_version_3_opens_whole_and_its_transactions_go_on(tmp_path):
    shutil.copytree(Path(__file__).parents[3] / "store/version-3", tmp_path / "state")
    async with stage.rehearse(CONFIG, tmp_path, FOLLOWING.aos_s - 100, speed=lambda: 1) as show:
        await asyncio.sleep(5)
        assert [(each.name, each.size_bytes) for each in show.latest["directory"].files] == [("/down.bin", 9000)]
        assert 0 < rows(show).downloads[0].received_bytes < 9000 and rows(show).outbox[0].state == "sending"
        entity(show).sequence, file = 100, stage.offer(show, 9000, to="")
        await show.until(FOLLOWING.aos_s + 300)
        assert [len(each) for each in uploaded(show)] == [9000] and stage.inbox(show) == {"down.bin": file.body}
        assert rows(show).outbox[0].confirmed and entity(show).sequences_heard == [4]


async def test_an_upload_that_ended_while_the_disk_was_full_is_not_sent_again_after_a_kill(tmp_path):
    async with in_pass(tmp_path, CONFIG, after_s=60) as show:
        body = stage.queue(show, 30_000)
        await asyncio.sleep(6)
        with show.disk_full():
            await asyncio.sleep(40)
        await show.fault("kill", 1)
        await asyncio.sleep(30)
        assert uploaded(show) == [body] and rows(show).outbox[0].confirmed and entity(show).sequences_heard == [1]

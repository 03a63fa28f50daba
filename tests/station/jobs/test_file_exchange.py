import contextlib
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.api import pool
from gsd.errors import InputError
from gsd.files import safe_name
from gsd.packet.pacsat.bodies import zipped
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.collector import Harvest
from gsd.packet.pacsat.directory import Listing
from gsd.packet.pacsat.header import parse_header
from gsd.rehearsal import stage
from gsd.station.core.saved_state import read_saved
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.file_protocol import Outgoing
from gsd.store.captures import Heard, append_capture, capture_path, read_capture
from gsd.store.database import Database, NewerStoreError
from gsd.store.journal import Journal
from gsd.store.mailbox import Mailbox
from gsd.store.outbox import Terms
from sim.files import Files


@pytest.fixture
def open_mailbox(tmp_path):
    with contextlib.ExitStack() as opened:

        def open_mailbox(folder=tmp_path, **tables):
            config, database = stage.station(**tables), opened.enter_context(contextlib.closing(Database.open(folder)))
            mailbox = Mailbox(database, folder, config.retention)
            mailbox.files = FileExchange(config.station.callsign, config.satellite, config.transfers, mailbox)
            mailbox.downloads = mailbox.files.protocols[0].store
            return mailbox

        open_mailbox.close = opened.close
        yield open_mailbox


def blocks(file):
    whole = file.header + file.body
    return [FileBlock(file.number, at, whole[at : at + 191]) for at in range(0, len(whole), 191)]


def told(notices):
    received = [Path(each.facts["path"]) for each in notices if each.kind == "file_received"]
    return SimpleNamespace(received=received, failed=len(notices) - len(received))


def hear(mailbox, items, now_s=0, **options):
    return told(mailbox.downloads.take(1, Harvest(tuple(items)), now_s, **options).notices)


def queue(mailbox, name, body, **terms):
    return mailbox.files.queue(Outgoing(name, body, "ALL"), Terms(**terms), 0)


def test_blocks_may_overlap_repeat_and_come_before_the_header(open_mailbox):
    file, mailbox = Files().add("a.txt", bytes(range(256)) * 5, 1, to="Q0SIM-7"), open_mailbox()
    odd = FileBlock(file.number, 300, (file.header + file.body)[300:544])
    assert not hear(mailbox, [odd, *blocks(file)[:0:-1], odd]).received
    (arrived,) = hear(mailbox, blocks(file)[:1]).received
    assert arrived.read_bytes() == file.body and not hear(mailbox, blocks(file)).received


def test_a_file_that_fails_its_checksum_is_fetched_again_a_few_times(open_mailbox):
    file, mailbox = Files().add("a", b"x" * 500, 1, to="Q0SIM"), open_mailbox()
    file.body = b"y" * 500
    for tries_left in (2, 1, 0):
        news = hear(mailbox, blocks(file))
        assert not news.received and bool(mailbox.downloads.wants(1)) == bool(tries_left) != bool(news.failed)
    assert "checksum" in mailbox.downloads.rows(9)[0].reason and not mailbox.inbox.rows(9)


@pytest.mark.parametrize("ignore", [False, True])
def test_the_header_checksum_counts_unless_it_is_to_be_ignored(open_mailbox, ignore):
    file = Files().add("a", b"x" * 500, 1, to="Q0SIM", title="right")
    file.header = file.header.replace(b"right", b"wrong")
    assert bool(hear(open_mailbox(), blocks(file), ignore_checksum=ignore).received) == ignore


def test_names_from_the_air_stay_in_the_inbox_and_overwrite_nothing(open_mailbox, tmp_path):
    files, mailbox = Files(), open_mailbox()
    assert not mailbox.inbox.rows(9)
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/mine").write_text("the user's own")
    for name in ("../../gsd.db", "/etc/passwd", "..", "mine", "mine", "\x1b[2J\n", "C:\\x\\y"):
        hear(mailbox, blocks(files.add(name, b"stranger", 1, to="Q0SIM")))
    hear(mailbox, blocks(files.add("z", zipped("../../evil", b"stranger"), 1, to="Q0SIM", compression=2)))
    arrived = mailbox.inbox.rows(99)
    assert len(arrived) == 8 and {(each.path.parent, each.path.read_bytes()) for each in arrived} == {
        (tmp_path / "inbox", b"stranger")
    }
    assert (tmp_path / "inbox/mine").read_text() == "the user's own"


@given(st.text())
def test_any_name_becomes_one_plain_name(name):
    plain = safe_name(name, "x")
    assert plain.isprintable() and Path(plain).name == plain and plain[0] not in ".-" and len(plain.encode()) < 200


def test_the_quota_evicts_the_oldest_overheard_and_never_our_own(open_mailbox):
    files, mailbox = Files(), open_mailbox(transfers={"overheard_quota_bytes": 12_000})
    part = files.add("part", bytes(20_000), 1, to="Q0SIM")
    hear(mailbox, blocks(files.add("own", bytes(20_000), 1, to="Q0SIM")) + blocks(part)[:-1])
    for number in range(5):
        hear(mailbox, blocks(files.add(f"other{number}", bytes(5000), 1)), number + 1)
    assert [each.path.name for each in mailbox.inbox.rows(9, own=False)] == ["other4", "other3"]
    hear(mailbox, blocks(part)[-1:])
    assert mailbox.downloads.want(1, part.number + 6, 9).is_complete
    assert [each.path.name for each in mailbox.inbox.rows(9)] == ["other4", "part", "own"]


def test_rules_choose_and_order_what_is_fetched(open_mailbox):
    rules = [
        {"source": "q0b*", "priority": 5},
        {"title": "[wx]", "max_size_bytes": 900, "priority": 150},
        {"file_type": 8},
    ]
    files = Files()
    listed = [
        files.add("a", b"", 1, file_type=8),
        files.add("b", b"", 1, source="Q0BOB"),
        files.add("c", b"", 1, to="Q0SIM"),
        files.add("d", b"", 1, title="The [WX] today"),
        files.add("large", bytes(900), 1, title="[wx]"),
        files.add("other", b"", 1, to="Q0SIMX"),
    ]
    hear(open_mailbox(), [Listing(each.number, parse_header(each.header), 0, 0, False) for each in listed])
    (mailbox := open_mailbox(transfers={"fetch": rules})).downloads.begin(1)
    assert [files.by_number[each.file_id].name for each in mailbox.downloads.wants(1)] == list("dcba")


def test_two_stations_complete_a_file_that_neither_got_whole(open_mailbox, tmp_path):
    file = Files().add("shared", bytes(range(250)) * 20, 1, to="Q0SIM")
    ours, theirs = open_mailbox(tmp_path / "a"), open_mailbox(tmp_path / "b", station={"callsign": "Q0FAR"})
    hear(ours, blocks(file)[::2])
    hear(theirs, blocks(file)[1::2])
    (lack,) = ours.files.wanted().files
    given = pool.Blocks.model_validate_json(theirs.files.answer_lack("a", lack).model_dump_json())
    assert told(ours.files.take_blocks(given, 0)).received[0].read_bytes() == file.body


def test_the_outbox_refuses_what_is_too_large_and_expires_what_is_late(open_mailbox):
    mailbox = open_mailbox(transfers={"max_upload_bytes": 100})
    outbox = mailbox.outbox
    with pytest.raises(InputError, match="limit of 100"):
        queue(mailbox, "big", bytes(101))
    upload = queue(mailbox, "a", b"x", deadline_s=50)
    assert not outbox.expire(49) and outbox.expire(51)[0].state == "failed"
    assert outbox.retry(upload.id, 60).is_waiting and not outbox.expire(99)


def test_a_damaged_database_is_set_aside_and_the_mail_comes_back_from_its_files(open_mailbox, tmp_path):
    file, mailbox = Files().add("kept", b"body", 1, to="Q0SIM", title="A title"), open_mailbox()
    hear(mailbox, blocks(file))
    with mailbox.outbox.editing(queue(mailbox, "up", b"data").id, 0) as upload:
        upload.begun_with, upload.file_id = 1, 479
    open_mailbox.close()
    (tmp_path / "gsd.db").write_bytes(damage := b"not a database" * 999)
    mailbox = open_mailbox()
    assert mailbox.outbox.waiting() == [upload] and mailbox.files.inbox_row(mailbox.inbox.rows(9)[0]).title == "A title"
    assert (tmp_path / "gsd.damaged-1.db").read_bytes() == damage and not hear(mailbox, blocks(file)).received


def test_a_newer_store_is_refused_untouched(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "gsd.db")) as sql:
        sql.execute("PRAGMA user_version = 99")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(NewerStoreError):
        Database.open(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_store_of_version_1_opens_whole(open_mailbox, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "store/version-1", tmp_path / "old")
    mailbox = open_mailbox(folder)
    assert [(each.name, each.state) for each in mailbox.outbox.rows(9)] == [
        ("long.bin", "sending"),
        ("short.bin", "sent"),
    ]
    assert mailbox.outbox.read(mailbox.outbox.waiting()[0]) and mailbox.outbox.waiting()[0].file_id
    assert [each.path.read_bytes()[:4] for each in mailbox.inbox.rows(9)] == [b"Dear"]
    assert 0 < mailbox.downloads.wants(20437)[0].held.total < 20_000
    with contextlib.closing(Database.open(folder)) as database:
        assert len(Journal(database).contacts(9)) == 1 and read_saved(Journal(database)).latest_seen_s > stage.START_S
        assert database.recovered is None


def test_a_store_of_version_2_opens_whole(open_mailbox, tmp_path):
    mailbox = open_mailbox(shutil.copytree(Path(__file__).parents[2] / "store/version-2", tmp_path / "old"))
    part, whole = mailbox.outbox.rows(9)
    assert (part.state, part.protocol_state) == ("sending", {"numbered": True, "end_sent": False})
    assert whole.state == "sent" and mailbox.outbox.read(whole) and mailbox.outbox.read(part)
    assert len(mailbox.inbox.rows(9)) == 1 and 0 < mailbox.downloads.wants(20437)[0].held.total < 20_000


def test_only_what_was_sent_or_cancelled_is_pruned_and_sent_copies_keep_to_their_quota(open_mailbox):
    mailbox = open_mailbox(retention={"sent_bytes": 2500, "history_days": 10})
    outbox = mailbox.outbox
    for day, state in enumerate(["failed", "cancelled", "queued", "sent", "sent", "sent"]):
        with outbox.editing(queue(mailbox, state, bytes(1000)).id, day * 86400) as upload:
            upload.state = state

    def kept():
        return {each.id: outbox.read(each) is not None for each in outbox.rows(9)}

    mailbox.prune(6 * 86400)
    assert kept() == {1: True, 2: True, 3: True, 4: False, 5: True, 6: True}
    mailbox.prune(14.5 * 86400)
    assert kept() == {1: True, 3: True, 6: True}


def test_kill_9_in_the_middle_of_writing_loses_nothing_that_was_accepted(open_mailbox, tmp_path):
    writer = (
        "import sys, pathlib, itertools; from gsd.rehearsal import stage; from gsd.store.mailbox import *\n"
        "box = Mailbox(Database.open(folder := pathlib.Path(sys.argv[1])), folder, stage.station().retention).outbox\n"
        "for n in itertools.count(): print(box.queue(Upload(0, 'f', 'ALL', '', 9000, 0), bytes(9000)).id, flush=True)"
    )
    accepted = set()
    for lines in (3, 8, 13):
        with subprocess.Popen(
            [sys.executable, "-c", writer, tmp_path], stdout=subprocess.PIPE, cwd=Path(stage.__file__).parents[1]
        ) as process:
            accepted |= {int(process.stdout.readline()) for _ in range(lines)}
            process.kill()
    outbox = open_mailbox().outbox
    assert (
        len(accepted) == 24
        and accepted <= {each.id for each in outbox.waiting()}
        and all(map(outbox.read, outbox.waiting()))
    )


def test_captures_have_timestamps_and_are_pruned_by_age_and_size(open_mailbox, tmp_path):
    paths = [capture_path(tmp_path, 1, day * 86400) for day in (1, 50, 60, 70)]
    for path in paths:
        append_capture(path, [Heard(1.5, 0, b"\xc0" * 100)])
    assert paths[0].read_bytes()[:11].hex() == "c009" + "00000000000005dc" + "c0"
    assert list(read_capture([paths[0].read_bytes()])) == [(1.5, 0, b"\xc0" * 100)]
    open_mailbox(retention={"captures_bytes": 500}).prune(70 * 86400)
    assert [path.exists() for path in paths] == [False, False, True, True]

import binascii
import contextlib
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.packet.ax25 import Frame, Kind, decode, describe
from gsd.packet.pacsat import broadcast, ftl0
from gsd.packet.pacsat.bodies import unzipped
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.collector import Collector
from gsd.packet.pacsat.directory import Directory
from gsd.packet.pacsat.header import BadHeaderError, build_header, fingerprint, numbered, parse_header
from gsd.packet.spans import Spans
from sim.hdlc import Packet


def fed(client, data):
    client.feed(data)
    return [client.events.popleft() for _ in range(len(client.events))]


def test_a_frame_is_laid_out_as_ax25_says():
    frame = Frame("WB4JFI", "K8MMO", Kind.I, poll=True, nr=1, ns=7, pid=0xF0)
    assert frame.encode().hex() == "96709a9a9e40e0" + "ae8468948c9261" + "3ef0"
    assert decode(frame.encode()) == frame


def test_a_monitor_shows_utf_8_text():
    assert describe(Frame("Q0SIM", "APRS", Kind.UI, pid=0xF0, info=">Grüße".encode()).encode()).endswith(": >Grüße")


@given(st.binary(max_size=300), st.sampled_from([b"", Packet("QST-1", "Q0SAT", 3).to_bytes()]))
def test_no_bytes_upset_a_parser(data, head):
    assert describe(head + data).isprintable()
    with contextlib.suppress(BadHeaderError):
        parse_header(b"\xaa\x55" + data)
    if block := broadcast.parse_directory_block(data):
        assert len(Directory(Spans()).holes()) == 1 and block.offset >= 0
    assert unzipped(b"PK\x03\x04" + data, 1000) is None


@given(st.lists(st.binary(max_size=256), max_size=40))
def test_no_stream_makes_the_ftl0_client_hoard_bytes(pieces):
    client = ftl0.Client()
    client.upload(4)
    client.next_packet()
    for piece in pieces:
        client.feed(piece)
        assert len(client._unread) < 2050


def test_the_collector_stops_at_its_bound_when_the_store_takes_nothing():
    collector, info = Collector(Directory(Spans())), b"\x02" + bytes(8) + bytes(244)
    frame = Frame("Q0SAT", "QST-1", Kind.UI, pid=0xBB, info=info + binascii.crc_hqx(info, 0).to_bytes(2))
    for _ in range(20_000):
        collector.hear(frame)
    assert collector.full and len(collector.waiting) < 5000


def test_ftl0_reads_what_falconsat_3_said():
    client = ftl0.Client()
    assert fed(client, bytes.fromhex("05 02 56 62 9E 5A 04") * 2) == [ftl0.LoggedIn()]
    client.upload(1000)
    assert client.next_packet().hex() == "0803" + "00000000" + "e8030000"
    assert fed(client, bytes.fromhex("08 04 DF 01 00")) + fed(client, bytes(5)) == [ftl0.Go(479, 0)]
    assert client.next_packet() is None, "no data may go before the number is stored"
    client.upload(1000, 479)
    client.next_packet()
    assert fed(client, bytes.fromhex("01 05 0C")) == [ftl0.Refused(12, in_step=True)]


@given(st.text(max_size=300), st.binary(max_size=50))
def test_any_title_makes_a_valid_header(title, body):
    header = parse_header(build_header(body, source="Q0SIM", to="ALL", name="a", created_s=1, title=title))
    assert header.checksum_ok and header.size_bytes == header.body_offset + len(body)


@pytest.mark.parametrize("login", ["08 02 56 62 9E 5A 07 00 00 00", "05 02 56 62 9E 5A 07 00 00 00"])
def test_a_padded_login_does_not_put_the_stream_out_of_step(login):
    client = ftl0.Client()
    assert fed(client, bytes.fromhex(login)) == [ftl0.LoggedIn(needs_number=True)]
    client.upload(10)
    client.next_packet()
    assert fed(client, bytes.fromhex("08 04 01 00 00 00 00 00 00 00")) == [ftl0.Go(1, 0)]


@pytest.mark.parametrize(
    ("to", "text", "is_open"),
    [
        ("BBSTAT", b"Open AB D: Q0AAA ", True),
        ("BBSTAT", b"Open: A.", True),
        ("BBSTAT", b"Full: A", False),
        ("BBCOM", b"Open: A.", False),
    ],
)
def test_the_state_of_the_bbs(to, text, is_open):
    assert ftl0.bbs_is_open(Frame("Q0SAT-12", to, Kind.UI, pid=0xF0, info=text)) is is_open


def test_a_zip_bomb_stays_packed():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros", bytes(5_000_000))
    assert (
        unzipped(packed.getvalue(), 4_999_999) is None
        and len(unzipped(packed.getvalue(), 5_000_000)[0][1]) == 5_000_000
    )


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 60), st.integers(0, 60))))
def test_spans_are_a_set_of_integers(changes):
    spans, model = Spans(), set()
    for adding, start, end in changes:
        (spans.add if adding else spans.remove)(start, end)
        (model.update if adding else model.difference_update)(range(start, end))
    assert {at for gap in spans.gaps(0, 60) for at in range(*gap)} == set(range(60)) - model


@given(st.integers(1, 2**32 - 1), st.text(max_size=300), st.binary(max_size=50))
def test_a_numbered_header_is_valid_and_the_same_file(number, title, body):
    file = build_header(body, source="Q0SIM", to="ALL", name="a", created_s=1, title=title) + body
    again = numbered(numbered(file, 7), number)
    # pi_pacsat reads the number at this place.
    assert again[5:9] == number.to_bytes(4, "little") and parse_header(again).checksum_ok
    assert again[65:] == file[65:] and fingerprint(again[:70]) == fingerprint(file) is not None


@pytest.mark.parametrize("flags", [0x00, 0x20, 0x02, 0x22])
def test_a_file_block_is_read_whatever_flags_its_server_sets(flags):
    assert broadcast.parse_file_block(bytes([flags, 9, 0, 0, 0, 0, 191, 0, 0]) + b"data..") == FileBlock(
        9, 191, b"data"
    )


@given(st.sampled_from([0xBB, 0xBD]), st.binary(max_size=40), st.booleans())
def test_a_broadcast_is_used_or_kept_or_dropped_with_a_reason(pid, info, good_crc):
    reasons = []
    directory = Directory(Spans(), drop=reasons.append)
    crc = binascii.crc_hqx(info, 0) ^ (not good_crc)
    item = Collector(directory, reasons.append).hear(
        Frame("Q0SAT", "QST-1", Kind.UI, pid=pid, info=info + crc.to_bytes(2))
    )
    assert (item is not None) + len(reasons) + len(directory._unfinished) == 1


def test_the_end_waits_until_the_owner_has_stored_that_it_comes():
    client = ftl0.Client(frame_bytes=12)
    fed(client, bytes.fromhex("05 02 56 62 9E 5A 04"))
    client.upload(15)
    client.next_packet()
    fed(client, bytes.fromhex("08 04 01 00 00 00 00 00 00 00"))
    client.proceed(bytes(15))
    assert [len(each) for each in iter(client.next_packet, None)] == [12, 7] and list(client.events) == [ftl0.Ending()]
    client.end()
    assert client.next_packet() == b"\0\1"

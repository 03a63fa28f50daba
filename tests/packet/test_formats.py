import binascii
import contextlib
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.packet import broadcast, ftl0
from gsd.packet.ax25 import Frame, Kind, decode, describe
from gsd.packet.bodies import unzipped
from gsd.packet.broadcast import FileBlock
from gsd.packet.collector import Collector
from gsd.packet.directory import Directory, Listing
from gsd.packet.header import BadHeaderError, build_header, parse_header
from gsd.packet.requester import Requester, Want
from gsd.packet.spans import Spans
from sim.hdlc import Packet


def test_a_frame_is_laid_out_as_ax25_says():
    frame = Frame("WB4JFI", "K8MMO", Kind.I, poll=True, nr=1, ns=7, pid=0xF0)
    assert frame.encode().hex() == "96709a9a9e40e0" + "ae8468948c9261" + "3ef0"
    assert decode(frame.encode()) == frame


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
    client.upload(b"file")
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
    assert client.feed(bytes.fromhex("05 02 56 62 9E 5A 04") * 2) == [ftl0.LoggedIn()]
    client.upload(bytes(1000))
    assert client.next_packet().hex() == "0803" + "00000000" + "e8030000"
    assert client.feed(bytes.fromhex("08 04 DF 01 00")) + client.feed(bytes(5)) == [ftl0.Go(479, 0)]
    assert client.next_packet() is None, "no data may go before the number is stored"
    client.upload(bytes(1000), 479)
    client.next_packet()
    assert client.feed(bytes.fromhex("01 05 0C")) == [ftl0.Accepted()]


@given(st.text(max_size=300), st.binary(max_size=50))
def test_any_title_makes_a_valid_header(title, body):
    header = parse_header(build_header(body, source="Q0SIM", to="ALL", name="a", created_s=1, title=title))
    assert header.checksum_ok and header.size_bytes == header.body_offset + len(body)


@pytest.mark.parametrize("login", ["08 02 56 62 9E 5A 07 00 00 00", "05 02 56 62 9E 5A 07 00 00 00"])
def test_a_padded_login_does_not_put_the_stream_out_of_step(login):
    client = ftl0.Client()
    assert client.feed(bytes.fromhex(login)) == [ftl0.LoggedIn()]
    client.upload(bytes(10))
    client.next_packet()
    assert client.feed(bytes.fromhex("08 04 01 00 00 00 00 00 00 00")) == [ftl0.Go(1, 0)]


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


class TestRequests:
    def said(self, to, text):
        return Frame("Q0SAT-11", to, Kind.UI, pid=0xF0, info=text)

    def asking(self, held=(), size_bytes=10**6):
        """A requester that has had the directory, and has just asked for file 9."""
        requester = Requester("Q0SIM", "Q0SAT-11", Directory(Spans([(0, 100)])))
        requester.want([Want(9, size_bytes, Spans(held))], [])
        assert requester.next_frame(0, 10**7) is None, "the queue's state is not known yet"
        requester.hear(self.said("PBLIST", b"PB Empty\0"), 0)
        assert requester.next_frame(0, 10**7).pid == 0xBD
        requester.hear(self.said("Q0SIM", b"OK Q0SIM\r"), 1)
        requester.note(Listing(1, None, 0, 99, newest=True), 1)
        requester.hear(self.said("PBLIST", b"PB: Empty.\r"), 2)
        request = requester.next_frame(2, 10**7)
        requester.left(2)
        return requester, request

    def test_a_hole_list_is_capped_at_44(self):
        _, request = self.asking([(at, at + 244) for at in range(0, 200_000, 488)])
        assert len(request.info) == 7 + 44 * 5

    def test_a_long_hole_is_split(self):
        _, request = self.asking([(0, 244)], 100_000)
        assert request.info.hex() == "1209000000f400" + "f4000070ff" + "640001" + "3c86"

    def test_the_list_stands_in_for_a_lost_ok(self):
        requester, _ = self.asking()
        requester.hear(self.said("PBLIST", b"PB: Q0AAA Q0SIM\\D\r"), 3)
        assert requester.next_frame(60, 10**7) is None

    def test_another_stations_answer_is_not_ours(self):
        requester, _ = self.asking()
        requester.hear(self.said("Q0SIM-1", b"NO -2 Q0SIM-1\r"), 3)
        assert not requester.refused and requester.next_frame(7, 10**7) is not None

    @pytest.mark.parametrize("to", ["PBFULL", "PBSHUT"])
    def test_a_closed_queue_is_not_asked(self, to):
        requester, _ = self.asking()
        requester.hear(self.said(to, b"PB: Q0AAA"), 3)
        assert requester.next_frame(30, 10**7) is None

    @pytest.mark.parametrize(
        ("code", "again", "gone"),
        [(1, True, False), (2, False, True), (3, False, True), (4, True, False), (5, True, False), (77, False, False)],
    )
    def test_every_no_is_handled(self, code, again, gone):
        requester, first = self.asking()
        requester.hear(self.said("Q0SIM", b"NO -%d Q0SIM\r" % code), 3)
        following = requester.next_frame(20, 10**7)
        assert (following is not None, 9 in requester.refused) == (again, gone)
        assert code not in (4, 5) or len(following.info) < len(first.info)

    def test_what_was_overheard_is_not_asked_for(self):
        requester, _ = self.asking(size_bytes=488)
        requester.note(FileBlock(9, 0, bytes(244)), 3)
        assert requester.next_frame(30, 10**7).info[7:].hex() == "f40000f400"

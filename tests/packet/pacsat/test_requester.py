import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.packet.ax25 import Frame, Kind
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.directory import Directory
from gsd.packet.pacsat.requester import Requester, Want
from gsd.packet.spans import Spans

PASS_S = 600


def said(to, text):
    return Frame("Q0SAT-11", to, Kind.UI, pid=0xF0, info=text)


def asking(held=(), size_bytes=10**6):
    """A requester that has just asked for file 9, at 2 s."""
    requester = Requester("Q0SIM", "Q0SAT-11", Directory(Spans([(0, 100)])))
    requester.want([Want(9, size_bytes, Spans(held))], [])
    assert requester.next_frame(0, PASS_S) is None, "the queue's state is not known yet"
    requester.hear(said("PBLIST", b"PB Empty\0"), 2)
    request = requester.next_frame(2, PASS_S)
    requester.left(2)
    return requester, request


def test_no_request_is_longer_than_amsats_flight_software_takes():
    every_other = [(at, at + 244) for at in range(0, 200_000, 488)]
    assert len(asking(every_other)[1].info) == 7 + 40 * 5
    requester = Requester("Q0SIM", "Q0SAT-11", Directory(Spans(every_other)), frame_bytes=256)
    requester.hear(said("PBLIST", b"PB Empty\0"), 0)
    assert len(requester.next_frame(0, PASS_S).info) == 3 + 25 * 8


def test_requests_that_go_unanswered_get_shorter():
    requester, _ = asking([(at, at + 244) for at in range(0, 200_000, 488)])
    lengths = []
    for now_s in range(3, 110):
        if frame := requester.next_frame(now_s, PASS_S):
            requester.left(now_s)
            lengths.append(len(frame.info))
    assert lengths == sorted(lengths, reverse=True) and lengths[-1] < 60


def test_a_long_hole_is_split():
    _, request = asking([(0, 244)], 100_000)
    assert request.info.hex() == "1209000000f400" + "f4000070ff" + "640001" + "3c86"


def test_a_request_is_over_when_its_frames_stop_and_not_before():
    requester, _ = asking()
    requester.hear(said("Q0SIM", b"OK Q0SIM\r"), 2.5)
    for count in range(200):
        # One frame in ten is ours, as on a full queue.
        requester.note(FileBlock(9 + count % 10, 191 * count, bytes(191)), now_s := 2.7 + count / 5)
        assert requester.next_frame(now_s + 0.19, PASS_S) is None
    assert requester.next_frame(now_s + 2, PASS_S).pid == 0xBB


def test_other_stations_frames_do_not_keep_a_request_alive_for_ever():
    requester, _ = asking()
    requester.hear(said("Q0SIM", b"OK Q0SIM\r"), 2.5)
    for count in range(100):
        requester.note(FileBlock(10, 191 * count, bytes(191)), now_s := 2.7 + count / 5)
        if requester.next_frame(now_s, PASS_S):
            break
    assert 8 < now_s < 15


def test_the_list_stands_in_for_a_lost_ok():
    requester, _ = asking()
    requester.hear(said("PBLIST", b"PB: Q0AAA Q0SIM\\D\r"), 4)
    assert requester.next_frame(5, PASS_S) is None and requester.answered


def test_another_stations_answer_is_not_ours():
    requester, _ = asking()
    requester.hear(said("Q0SIM-1", b"NO -2 Q0SIM-1\r"), 3)
    assert not requester.refused and requester.next_frame(7, PASS_S) is not None


@pytest.mark.parametrize("to", ["PBFULL", "PBSHUT"])
def test_a_closed_queue_is_not_asked(to):
    requester, _ = asking()
    requester.hear(said(to, b"PB: Q0AAA"), 3)
    assert requester.next_frame(30, PASS_S) is None


@pytest.mark.parametrize(
    ("code", "again", "gone"),
    [(1, True, False), (2, False, True), (3, False, True), (4, True, False), (5, True, False), (77, False, False)],
)
def test_every_no_is_handled(code, again, gone):
    requester, first = asking([(at, at + 244) for at in range(0, 200_000, 488)])
    requester.hear(said("Q0SIM", b"NO -%d Q0SIM\r" % code), 3)
    following = requester.next_frame(20, PASS_S)
    assert (following.pid == 0xBB, 9 in requester.refused) == (again, gone)
    assert code not in (4, 5) or len(following.info) < len(first.info)


def test_what_was_overheard_is_not_asked_for():
    requester, _ = asking(size_bytes=488)
    requester.note(FileBlock(9, 0, bytes(244)), 3)
    assert requester.next_frame(30, PASS_S).info[7:].hex() == "f40000f400"


WORDS = [("PBLIST", b"PB Empty"), ("PBLIST", b"PB Q0SIM/D"), ("PBSHUT", b"PB Closed."), ("Q0SIM", b"OK Q0SIM\r")]
WORDS += [("Q0SIM", b"NO -1 Q0SIM\r"), ("Q0SIM", b"NO -5 Q0SIM\r")]


@given(st.lists(st.tuples(st.floats(0, 20), st.sampled_from(WORDS) | st.integers(8, 10)), max_size=60))
def test_whatever_was_heard_it_asks_again_once_the_queue_is_open(heard):
    requester, now_s = asking()[0], 2
    for after_s, what in heard:
        now_s += after_s
        if isinstance(what, int):
            requester.note(FileBlock(what, 0, bytes(191)), now_s)
        else:
            requester.hear(said(*what), now_s)
        if frame := requester.next_frame(now_s, PASS_S):
            requester.left(now_s)
            assert len(frame.info) <= 207
    requester.want([Want(11, 500, Spans())], [])
    requester.hear(said("PBLIST", b"PB Empty"), now_s + 200)
    assert requester.next_frame(now_s + 200, PASS_S) is not None

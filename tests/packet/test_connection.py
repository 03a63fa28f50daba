"""Our end of AX.25 against the simulator's, with no clock but a counter."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from gsd.packet.ax25 import Frame, Kind, decode
from gsd.packet.connection import TRIES, Connection, State
from sim.bbs import Bbs
from sim.hdlc import read_packet


class Sink:
    def __init__(self):
        self.taken = []

    def login(self):
        return b"hello"

    def take(self, data):
        self.taken.append(data)
        return b"done" if data == b"end" else None


def connected():
    link = Connection("Q0SIM", "Q0SAT-12", 9600)
    link.next_frame(0)
    link.left(0)
    link.receive(Frame("Q0SAT-12", "Q0SIM", Kind.UA, command=False), 0)
    return link


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.3]), st.sampled_from([0, 0.2]), st.booleans())
def test_data_arrives_once_and_in_order_under_loss_duplication_and_a_busy_peer(seed, loss, duplication, gets_busy):
    chance, link, bbs = random.Random(seed), Connection("Q0SIM", "Q0SAT-12", 9600), Bbs("Q0SAT-12", sink := Sink())
    pieces, heard, now_s = [b"%d" % number for number in range(40)] + [b"end"], b"", 0.0
    waiting = list(pieces)

    def copies():
        return range(0 if chance.random() < loss else 1 + (chance.random() < duplication))

    while not heard.endswith(b"done") and link.state is not State.CLOSED and now_s < 3000:
        now_s += 0.25
        bbs.busy = gets_busy and 4 < now_s % 20 < 9
        while heard and waiting and link.room:
            link.write(waiting.pop(0))
        if frame := link.next_frame(now_s):
            link.left(now_s)
            for _ in copies():
                bbs.hear(read_packet(frame.encode()), now_s)
        if packet := bbs.next_packet(now_s):
            heard += b"".join(link.receive(decode(packet.to_bytes()), now_s + 0.1) for _ in copies())
    assert sink.taken == pieces[: len(sink.taken)]
    assert heard == b"hellodone" or (loss == 0.3 and link.state is State.CLOSED)


def test_the_window_is_seven():
    link = connected()
    for _ in range(link.room):
        link.write(b"x")
    assert [frame.ns for frame in iter(lambda: link.next_frame(0.1), None)] == list(range(7))


def test_t1_runs_from_when_the_frame_leaves_the_tnc():
    link = connected()
    link.write(b"x")
    link.next_frame(1)
    link.left(20)
    assert link.next_frame(22.9) is None
    poll = link.next_frame(23.1)
    assert (poll.kind, poll.poll, poll.command) == (Kind.RR, True, True)


def test_it_gives_up_after_ten_tries_but_a_refused_frame_is_no_try():
    link, sent = Connection("Q0SIM", "Q0SAT-12", 9600), 0
    for now_s in range(0, 3000, 30):
        if link.next_frame(now_s):
            link.left(now_s, refused=now_s < 1000)
            sent += now_s >= 1000
    assert (sent, link.state) == (TRIES, State.CLOSED)


def test_frames_for_other_stations_change_nothing():
    link = connected()
    link.receive(Frame("Q0SAT-12", "Q0SIM-1", Kind.DISC), 1)
    assert link.state is State.CONNECTED and link.next_frame(1) is None

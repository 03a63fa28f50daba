import contextlib
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsd.packet.cfdp import framing, messages, pdus
from gsd.packet.cfdp.checksums import CHECKSUMS
from gsd.packet.cfdp.pdus import BadPduError, Condition, Head
from gsd.packet.cfdp.receiver import Receiver
from gsd.packet.cfdp.sender import Outcome, Sender

HEADS = st.builds(
    Head,
    st.just(1),
    st.just(2),
    st.integers(0, 255),
    st.just(True),
    *[st.sampled_from([1, 2, 4, 8])] * 2,
    st.booleans(),
    st.booleans(),
)
SIZES = st.integers(0, 2**32 - 1)
BODIES = st.one_of(
    st.builds(
        pdus.Metadata, SIZES, st.text("aé/", min_size=1, max_size=9), st.just("b"), st.sampled_from(list(CHECKSUMS))
    ),
    st.builds(pdus.Data, SIZES | st.integers(0, 300), st.binary(min_size=1, max_size=99)),
    st.builds(pdus.Eof, SIZES | st.integers(0, 300), SIZES, st.sampled_from(Condition)),
    st.builds(pdus.Nak, st.lists(st.tuples(SIZES, SIZES), max_size=4).map(tuple), st.tuples(SIZES, SIZES)),
    st.builds(pdus.Finished, st.sampled_from(Condition), st.booleans()),
    st.builds(pdus.EofAck, st.sampled_from(Condition), st.booleans()),
    st.builds(pdus.FinishedAck),
    st.builds(pdus.Prompt, st.booleans()),
    st.builds(pdus.KeepAlive, SIZES),
)


@pytest.mark.parametrize(("kind", "value"), [(0, 0x9F686A6C), (2, 0xE3069283), (3, 0xCBF43926), (15, 0)])
def test_checksums_have_their_published_check_values(kind, value):
    assert CHECKSUMS[kind](b"123456789") == value


@settings(max_examples=200)
@given(HEADS, BODIES)
def test_a_pdu_reads_back_through_padding(head, body):
    assert pdus.decode(pdus.encode(head, body) + bytes(3)) == (head, body)


@settings(max_examples=400)
@given(HEADS, BODIES, st.lists(st.tuples(st.integers(0, 40), st.integers(0, 255)), max_size=3), st.integers(0, 130))
def test_a_damaged_pdu_is_read_or_refused_with_a_reason(head, body, changes, length):
    raw = bytearray(pdus.encode(head, body))
    for at, value in changes:
        raw[at % len(raw)] = value
    for each in (framing.Bare(), framing.InUiFrames("Q0SIM", "Q0SIM"), framing.InSpacePackets(5)):
        with contextlib.suppress(BadPduError):
            heard, pdu = pdus.decode(each.unwrap(each.wrap(bytes(raw))[:length]))
            assert pdus.decode(pdus.encode(heard, pdus.Finished()))[0] == heard and isinstance(pdu, pdus.Body)


@given(st.lists(BODIES, max_size=20))
def test_no_pdus_make_either_end_pass_its_limits(bodies):
    head = Head(1, 2, 3)
    sender, receiver = Sender(head, pdus.Metadata(300, "a", "a"), bytes(300), 1), Receiver(head, 1000, 1)
    for now_s, body in enumerate(bodies):
        sender.receive(head, body, now_s) if isinstance(body, pdus.ToSender) else receiver.receive(body)
        for end, pdu in (sender, sender.next_pdu(now_s, 50)), (receiver, receiver.next_pdu(now_s, 0, 64, 50)):
            assert pdu is None or len(pdus.encode(head, pdu)) <= 64
            end.left(now_s)
        assert receiver.held.end <= 1000 and sender.offset <= 300


@given(st.integers(0, 3000), st.sampled_from([0, 0.1, 0.5]), st.sampled_from(list(CHECKSUMS)), st.integers(0, 999))
def test_a_file_arrives_whole_through_loss_and_restarts_of_the_receiver(size_bytes, loss, checksum, seed):
    chance, head = random.Random(seed), Head(1, 2, 3)
    file, got, heard_s = chance.randbytes(size_bytes), bytearray(size_bytes), 0
    sender, receiver = Sender(head, pdus.Metadata(size_bytes, "a", "a", checksum), file, 1), Receiver(head, 9999, 1)
    for now_s in (step / 5 for step in range(50_000)):
        if pdu := sender.next_pdu(now_s, chance.choice([30, 200])):
            sender.left(now_s)
            if chance.random() >= loss and receiver.receive(pdu):
                got[pdu.offset : pdu.end], heard_s = pdu.data, now_s
        if receiver.is_whole:
            receiver.finish(receiver.check(bytes(got)))
        if chance.random() < 0.02:
            receiver = Receiver.from_record(json.loads(json.dumps(receiver.to_record())), 9999, 1)
        if pdu := receiver.next_pdu(now_s, heard_s, 100, 200):
            receiver.left(now_s)
            if chance.random() >= loss:
                sender.receive(head, pdu, now_s)
        if sender.outcome:
            break
    assert sender.outcome is Outcome.CONFIRMED and got == file


def test_what_may_not_have_been_sent_is_never_asked_for():
    receiver = Receiver(Head(2, 1, 1), 9999, 1)
    for pdu in pdus.Metadata(5000, "a", "a"), pdus.Data(100, bytes(100)):
        receiver.receive(pdu)
    assert receiver.next_pdu(100, 0, 256, 200).spans == ((0, 100),)


@pytest.mark.parametrize(
    "text",
    [
        "type,path,size,timestamp\r\nf,/d/a b,12,5\r\nd,/d/sub,0,5\r\n",
        "total 8\n-rw-r--r-- 1 root root 12 Jan  1 00:00 a b\ndrwxr-xr-x 2 root root 0 Jan  1 00:00 sub\n",
        "a b\nsub/\n.\n\0",
    ],
)
def test_listings_are_read_in_the_usual_formats(text):
    assert [each.path for each in messages.read_listing("/d/", text)] == ["/d/a b", "/d/sub/"]


@given(st.sampled_from(["", "path,size\n", "name\n"]), st.text('a,"\r\n\0 /9'))
def test_any_text_is_a_listing(start, text):
    assert all(each.size_bytes >= 0 and each.path for each in messages.read_listing("/", start + text))

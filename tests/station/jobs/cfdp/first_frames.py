"""Our state machines against a library, in short transactions, with each choice of their first frames lost.

python -m tests.station.jobs.cfdp.first_frames FOLDER LIBRARY
"""

import itertools
import multiprocessing
import os
import queue
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

from gsd.packet.cfdp import messages, pdus
from gsd.packet.cfdp.receiver import Receiver
from gsd.packet.cfdp.sender import Outcome, Sender
from tests.station.jobs.cfdp.libraries import LIBRARIES
from tests.station.jobs.cfdp.real_peers import leave_after

_ANSWER_S, _PATIENCE_S = 0.3, 120


def trial(library, kind, lost_up, lost_down):
    """Returns what went wrong, if anything."""
    name, body = (
        f"{kind}-{sum(1 << each for each in lost_up)}-{sum(1 << each for each in lost_down)}",
        b"17 bytes of data.",
    )
    heard, counts, trace = queue.SimpleQueue(), (itertools.count(), itertools.count()), []
    crashes = []
    threading.excepthook = lambda crash: crashes.append(repr(crash.exc_value))
    lane = SimpleNamespace(send=lambda frame: next(counts[1]) in lost_down or heard.put(bytes(frame)))
    satellite, sequences, receivers = LIBRARIES[library](2, 1, ".", lane, _ANSWER_S), itertools.count(1), {}

    def send(head, pdu):
        trace.append(("up", head.sequence, pdu))
        if next(counts[0]) not in lost_up:
            satellite.hear(pdus.encode(head, pdu))

    def begin():
        head = pdus.Head(1, 2, next(sequences))
        if kind == "upload":
            return Sender(head, pdus.Metadata(len(body), name, name), body, _ANSWER_S)
        Path(name).write_bytes(body)
        return Sender(head, pdus.Metadata(messages=(messages.proxy_put_request(head, name, name),)), b"", _ANSWER_S)

    sender, end_s = begin(), time.monotonic() + _PATIENCE_S
    while (now_s := time.monotonic()) < end_s and not crashes:
        while not heard.empty():
            head, pdu = pdus.decode(heard.get())
            trace.append(("down", head.sequence, pdu))
            if isinstance(pdu, pdus.ToReceiver):
                receivers.setdefault(head.sequence, Receiver(head, 100, _ANSWER_S)).receive(pdu)
            elif head.answers(sender.head):
                sender.receive(head, pdu, now_s)
            if isinstance(pdu, pdus.Finished):
                send(head, pdus.FinishedAck(pdu.condition))
        fetched = any(each.is_whole and not each.check(body) for each in receivers.values())
        if sender.outcome is Outcome.CONFIRMED and (Path(name).read_bytes() == body if kind == "upload" else fetched):
            return None
        if sender.outcome not in (None, Outcome.CONFIRMED):
            sender = begin()
        if pdu := sender.next_pdu(now_s, 200):
            send(sender.head, pdu)
            sender.left(now_s)
        for receiver in receivers.values():
            if pdu := receiver.next_pdu(now_s, 0, 256, 200):
                send(receiver.head, pdu)
                receiver.left(now_s)
        time.sleep(0.05)
    return f"{name}: {crashes} {trace[:16]}"


def trial_that_can_end(*case):
    """LibreCube's threads would keep the process alive, unless a daemon thread starts them."""
    results = []
    (thread := threading.Thread(target=lambda: results.append(trial(*case)), daemon=True)).start()
    thread.join()
    return results[0]


def main(folder, library):
    folder.mkdir()
    os.chdir(folder)
    losses = [each for size in range(3) for each in itertools.combinations(range(4), size)]
    cases = [(kind, *pair) for kind in ("upload", "request") for each in losses for pair in {(each, ()), ((), each)}]
    # A process for each: all of cfdp-py's receivers in one share their list of lost segments.
    with multiprocessing.get_context("fork").Pool(6, maxtasksperchild=1) as pool:
        failures = list(filter(None, pool.starmap(trial_that_can_end, [(library, *case) for case in cases], 1)))
    assert not failures, "\n".join(failures)


if __name__ == "__main__":
    leave_after(lambda: main(Path(sys.argv[1]).absolute(), sys.argv[2]))

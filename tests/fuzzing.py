"""What each parser must do with any bytes at all, and good inputs to mutate. Shared with bench/fuzz.py."""

import asyncio
import contextlib
import csv
import io
import json
import math
import struct
from binascii import crc_hqx

from drivers import kiss_framing
from drivers.devices import DeviceError
from gsd.clock import run_paced
from gsd.config.devices import RadioConfig, RotorConfig, TncConfig
from gsd.errors import InputError
from gsd.orbit.catalog import Catalog, parse_elements
from gsd.orbit.elements import Elements
from gsd.packet import ax25
from gsd.packet.cfdp import messages, pdus
from gsd.packet.cfdp.receiver import Receiver
from gsd.packet.cfdp.sender import Sender
from gsd.packet.pacsat import broadcast, ftl0, header
from gsd.packet.pacsat.collector import Collector, is_broadcast
from gsd.packet.pacsat.directory import Directory
from gsd.packet.spans import Spans
from gsd.paths import shipped
from gsd.station.devices.build import build_radio, build_rotor, build_tnc
from gsd.store.captures import read_capture
from gsd.text import decode_text

# Between the frames or answers of one input.
CUT = b"\xfe\xfe"


def kiss(data):
    whole, piecemeal = kiss_framing.Decoder().feed(data), kiss_framing.Decoder()
    size = 1 + sum(data[:1])
    assert whole == [frame for at in range(0, len(data), size) for frame in piecemeal.feed(data[at : at + size])]
    assert kiss_framing.Decoder().feed(kiss_framing.encode(data[:2000], 3)) == [(3, 0, data[:2000])]
    list(read_capture([data]))

    async def listen():
        tnc = build_tnc(TncConfig(port="/dev/null"), _device(data.split(CUT)))
        with contextlib.closing(tnc):
            for _ in range(3):
                with contextlib.suppress(DeviceError, TimeoutError):
                    async with asyncio.timeout(5):
                        await tnc.prepare((0,))
                        await tnc.receive()

    run_paced(listen())


def frame(data):
    assert ax25.describe(data).isprintable()
    if decoded := ax25.decode(data):
        broadcast.parse_answer(decoded)
        broadcast.parse_queue_status(decoded)
        ftl0.bbs_is_open(decoded)
        assert len(decoded.via) <= 8 and data.endswith(decoded.info)


def file_header(data):
    with contextlib.suppress(header.BadHeaderError):
        parsed = header.parse_header(data)
        assert len(parsed.raw) <= parsed.body_offset <= parsed.size_bytes <= header.MAX_FILE_BYTES
        assert header.parse_header(parsed.raw) == parsed and all(parsed.recipients)


def broadcasts(data):
    collector = Collector(Directory(Spans(), ignore_checksum=True))
    for piece in filter(None, data.split(CUT)):
        # With a good CRC, or nothing would get past the door.
        info = piece[1:] + crc_hqx(piece[1:], 0).to_bytes(2)
        pid = broadcast.FILE_PID if piece[0] & 1 else broadcast.DIRECTORY_PID
        heard = ax25.decode(ax25.ui_frame("Q0SAT-11", broadcast.BROADCAST_TO, info, pid=pid))
        if is_broadcast(heard) and isinstance(item := collector.hear(heard), broadcast.FileBlock):
            assert 0 <= item.offset <= item.end <= header.MAX_FILE_BYTES
    collector.stored(collector.harvest())
    covered = collector.directory.covered
    assert Spans.from_bytes(covered.to_bytes()).to_bytes() == covered.to_bytes()
    broadcast.directory_request(list(covered.gaps(0, broadcast.END_OF_TIME_S))[:20])


def upload(data):
    """A file never counts as accepted before its end has been sent."""
    client, ended = ftl0.Client(), False
    for piece in data.split(CUT):
        client.feed(piece)
        while client.events:
            event = client.events.popleft()
            assert ended or not isinstance(event, ftl0.Accepted)
            if isinstance(event, ftl0.Go):
                assert event.file_id and event.offset <= len(_FILE)
                client.proceed(_FILE)
            elif isinstance(event, ftl0.Ending):
                client.end()
            else:
                assert not isinstance(event, ftl0.Refused) or (event.reason and event.remedy)
                client.upload(len(_FILE), len(data) % 2 * 7)
                ended = False
        for _ in range(4):
            ended |= client.next_packet() == b"\x00\x01"


def cfdp(data):
    head = pdus.Head(1, 2, 3)
    sender, receiver = Sender(head, pdus.Metadata(300, "a", "a"), bytes(300), 1), Receiver(head, 5000, 1)
    for now_s, raw in enumerate(data.split(CUT)):
        messages.read_listing("/", raw.decode(errors="replace"))
        with contextlib.suppress(pdus.BadPduError):
            heard, pdu = pdus.decode(raw)
            sender.receive(heard, pdu, now_s) if isinstance(pdu, pdus.ToSender) else receiver.receive(pdu)
            messages.read_messages(getattr(pdu, "messages", ()))
        for end, pdu in (sender, sender.next_pdu(now_s, 50)), (receiver, receiver.next_pdu(now_s, 0, 64, 50)):
            assert pdu is None or len(pdus.encode(head, pdu)) <= 64
            end.left(now_s)


def _transaction():
    head = pdus.Head(1, 2, 3)
    metadata = pdus.Metadata(9, "a", "b", messages=(messages.proxy_put_request(head, "a", "b"),))
    bodies = metadata, pdus.Data(4, b"path\n"), pdus.Eof(9, 1), pdus.Nak(((0, 0), (3, 9)), (0, 9)), pdus.Finished()
    return CUT.join(pdus.encode(head, each) for each in bodies)


def _device(answers):
    """Gives the next answer to whatever it is told."""
    answers = iter(answers)

    class Writer:
        def __init__(self):
            self.reader = asyncio.StreamReader()

        def write(self, _):
            asyncio.get_running_loop().call_later(0.01, self.reader.feed_data, next(answers, b""))

        def close(self):
            pass

    async def opener():
        writer = Writer()
        return writer.reader, writer

    return opener


def radio(data):
    async def talk():
        kind = sum(data[:1])
        config = RadioConfig(driver=("ts790", "rigctld")[kind % 2], port="tcp://127.0.0.1:1")
        device = build_radio(config, _device(data[1:].split(CUT)))
        with contextlib.closing(device):
            for step in (
                device.read,
                lambda: device.prepare(145_800_000 if kind & 2 else 435_000_000, 145_900_000, "FM"),
            ):
                with contextlib.suppress(DeviceError):
                    reading = await step()
                    assert all(math.isfinite(each or 0) for each in (reading.downlink_hz, reading.uplink_hz))
            with contextlib.suppress(DeviceError):
                assert math.isfinite(await device.signal_level() or 0)

    run_paced(talk())


def rotor(data):
    async def talk():
        kind = sum(data[:1])
        config = RotorConfig(driver=("gs232", "easycomm", "rotctld")[kind % 3], port="tcp://127.0.0.1:1")
        device = build_rotor(config, _device(data[1:].split(CUT)))
        with contextlib.closing(device):
            for _ in range(2):
                with contextlib.suppress(DeviceError):
                    azimuth_deg, elevation_deg = await device.position()
                    assert abs(azimuth_deg) < 1000 and abs(elevation_deg or 0) < 200
                    await device.move(10, 10)

    run_paced(talk())


def elements(data):
    """Refused with a message, or read as sets that can be stored and read back."""
    try:
        catalog = Catalog(parse_elements(decode_text(data), "fuzz"))
    except InputError:
        return
    for each in catalog:
        again = Elements.from_omm(json.loads(json.dumps(each.to_omm())), "copy")
        assert again.norad_id == each.norad_id and abs(again.epoch_s - each.epoch_s) < 1e-3
        with contextlib.suppress(InputError):
            catalog.find(each.name)


def _element_files():
    lines = shipped("config/uo-14.tle").read_bytes()
    omm = next(iter(parse_elements(lines.decode(), "example"))).to_omm()
    table = io.StringIO()
    csv.writer(table).writerows([omm, omm.values()])
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in omm.items())
    texts = (
        json.dumps([omm]),
        json.dumps([dict(zip(("tle0", "tle1", "tle2"), lines.decode().splitlines(), strict=True))]),
        table.getvalue(),
        "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in omm.items()),
        f'<?xml version="1.0"?><ndm><omm><body><segment>{tags}</segment></body></omm></ndm>',
    )
    return [lines, *(text.encode() for text in texts)]


_BODY = bytes(300)
_HEADER = header.build_header(_BODY, source="Q0SIM", to="ALL", name="a.txt", created_s=1e9, title="A title")
_FILE = _HEADER + _BODY
_STATUS = b"IF00145900000     +000000000040000000;"
_FRAMES = [
    ax25.ui_frame("Q0SAT-11", "PBLIST", b"PB: Q0SIM Q0FAR/D", ("RELAY",)),
    ax25.ui_frame("Q0SAT-11", "Q0SIM", b"NO -2 Q0SIM\r", pid=0xBB),
]

TARGETS = {
    "cfdp": (cfdp, [_transaction()]),
    "kiss": (kiss, [CUT.join(map(kiss_framing.encode, _FRAMES)), b"\r\ncmd:", b"\xc0\x06TXBUF:12\xc0"]),
    "ax25": (frame, _FRAMES),
    "header": (file_header, [_FILE]),
    "broadcast": (
        broadcasts,
        [b"\0" + struct.pack("<BIIII", 0x20, 7, 0, 5, 9) + _HEADER + CUT + b"\1\2\7\0\0\0\0\0\0\0" + _FILE[:244]],
    ),
    "ftl0": (upload, [CUT.join([b"\5\2\0\0\0\0\4", b"\x08\4\7" + bytes(7), b"", b"\0\6", b"\1\5\x0c"])]),
    "cat": (
        radio,
        [
            b"\0" + CUT.join([b"ID007;", _STATUS + b"DC1;", _STATUS + b"DC0;", b"", b"FA00145900000;DC0;"]),
            b"\1" + CUT.join([b"0\n", b"435000000\n", *[b"RPRT 0\n"] * 6, b"435000000\n", b"1\nSub\n", b"None\n"]),
        ],
    ),
    "rotor": (
        rotor,
        [
            bytes([kind]) + CUT.join([answer] * 5)
            for kind, answer in enumerate([b"+0123+0045\r\n", b"AZ123.0 EL45.0\n", b"123.00\n45.00\n"])
        ],
    ),
    "elements": (elements, _element_files()),
}

"""Half-duplex radios, simplex channels and TNCs that hold frames back."""

import asyncio
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.drops import Drops
from gsd.api import commands
from gsd.clock import run_paced
from gsd.packet.ax25 import ui_frame
from gsd.rehearsal import stage
from gsd.station.devices.build import build_devices
from sim.tnc import Tnc
from tests.drivers.test_devices import bench
from tests.station.scene import PASS, alerts, in_pass, uploaded

FRAME = ui_frame("Q0SIM", "CQ", bytes(200))
FEEDBACK = ["none", "txbuf", "ackmode"]


def station(downlink_mhz=428.01, feedback="none", half_duplex=None, **satellite):
    return stage.station(
        satellite=stage.CLEAN_LINK | {"downlink_mhz": downlink_mhz} | satellite,
        radio={"half_duplex": half_duplex},
        tnc={"feedback": feedback},
    )


async def flood(show):
    while True:
        if not await show.daemon._transmitter.send(show.daemon._live.active, FRAME):
            await asyncio.sleep(0.1)


@pytest.mark.parametrize(
    ("downlink_mhz", "feedback"), [(428.01, "none"), (147.9, "txbuf"), *((148.56, each) for each in FEEDBACK)]
)
async def test_files_move_in_half_duplex_and_nothing_is_tuned_while_sending(tmp_path, downlink_mhz, feedback):
    async with in_pass(tmp_path, station(downlink_mhz, feedback, half_duplex=True), after_s=300) as show:
        body, file = stage.queue(show, 12_000), stage.offer(show, 12_000)
        await show.command(commands.Get(file_id=file.number))
        await asyncio.sleep(300)
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}
        assert not show.world.violations and not alerts(show) and abs(show.world.tuning_error_hz(20437)) < 1000


@pytest.mark.parametrize("feedback", FEEDBACK)
async def test_on_a_simplex_channel_a_frame_waits_for_a_gap_but_not_for_ever(tmp_path, feedback):
    async with in_pass(tmp_path, station(148.56, feedback, pacsat=None), after_s=60) as show:
        world, transmitter = show.world, show.daemon._transmitter
        for busy_s, waits_s in ((3, (3, 5.5)), (30, (5, 6))):
            began_s = world.utc_s()
            world.carrier = lambda until_s=began_s + busy_s: world.utc_s() < until_s
            assert await transmitter.send(show.daemon._live.active, FRAME)
            async with transmitter.quiet():
                assert not world.tnc.is_keyed and waits_s[0] < world.sent_s[-1] - began_s < waits_s[1] + 1
            await asyncio.sleep(3)
        world.carrier = lambda: True
        flooding = asyncio.create_task(flood(show))
        await show.until(PASS.los_s + 30)
        flooding.cancel()
        assert world.sent_s[-1] > PASS.los_s - 30 and not world.violations


async def test_a_stalled_modem_is_handed_little_and_the_radio_waits_for_it(tmp_path):
    async with in_pass(tmp_path, station(147.9, "txbuf", pacsat=None, steady_carrier=True), after_s=60) as show:
        flooding = asyncio.create_task(flood(show))
        await asyncio.sleep(10)
        show.world.tnc.stall(True)
        await asyncio.sleep(8)
        assert "stalled" in alerts(show)["tnc"]
        await asyncio.sleep(60)
        await show.command(commands.Inhibit())
        before = len(show.world.sent_s)
        show.world.tnc.stall(False)
        await asyncio.sleep(20)
        assert 1 <= len(show.world.sent_s) - before <= 6 and not alerts(show)
        await show.command(commands.Resume())
        await asyncio.sleep(10)
        flooding.cancel()
        assert len(show.world.sent_s) - before > 20 and not show.world.violations


class Channel:
    def __init__(self, busy):
        self.busy, self.sent_at_s = busy, []

    def carrier(self):
        return self.busy[int(asyncio.get_running_loop().time()) % len(self.busy)]

    def bit_rate(self, port):
        return 1200

    def keyed(self, duration_s):
        pass

    def sent(self, frame, port, began_s):
        self.sent_at_s.append(asyncio.get_running_loop().time())


@given(
    st.sampled_from(FEEDBACK),
    st.booleans(),
    st.lists(st.booleans(), min_size=1, max_size=20),
    st.lists(st.tuples(st.floats(0, 7), st.integers(16, 300)), min_size=1, max_size=12),
    st.randoms(use_true_random=True),
)
def test_no_frame_leaves_later_than_the_interlock_was_last_told(feedback, listens, busy, frames, chance):
    async def trial():
        air, loop = Channel(busy), asyncio.get_running_loop()
        fake = Tnc(19200, air, chance, pytest.fail, feedback)
        tnc = build_devices(station(feedback=feedback), {"tnc": fake.wire.open}).tnc
        await tnc.prepare()
        tnc.listen_first(listens)
        for count, (pause_s, size_bytes) in enumerate(frames):
            await asyncio.sleep(pause_s)
            await tnc.wait_for_room()
            assert loop.time() < tnc.idle_at_s or (len(air.sent_at_s) == count and not fake.is_keyed)
            latest_s = tnc.latest_s(b"x" * size_bytes, 1200)
            tnc.send(b"x" * size_bytes, 0, 1200)
        await asyncio.sleep(60)
        assert len(air.sent_at_s) == len(frames) and air.sent_at_s[-1] <= latest_s and tnc.idle_at_s < loop.time()
        tnc.close()

    run_paced(trial())


async def test_what_the_devices_send_in_vain_is_counted():
    drops = Drops()
    with bench() as (world, _):
        openers = {name: wire.open for name, wire in world.wires.items()}
        with contextlib.closing(build_devices(stage.station(), openers, drops)) as devices:
            await devices.tnc.prepare()
            await devices.radio.prepare(435_100_000, 145_900_000, "FM")
            await devices.rotor.move(10, 10)
            await devices.rotor.position()
            await devices.rotor.stop()
            assert not drops.counts
            world.tnc.wire.to_host(b"hello\xc0\x06?\xc0\x00\xc0\x00" + bytes(5000) + b"\xc0" + b"\x00a\xc0" * 514)
            world.radio.wire.to_host(b"FA00145000000;")
            await asyncio.sleep(9)
            await devices.radio.read()
            world.rotor.wire.to_host(b"+0999+0000\r\n")
            await devices.rotor.position()
            await devices.rotor.position()
    assert drops.counts == {
        "bytes outside KISS frames": 5,
        "KISS frames from the TNC that are not data": 1,
        "empty frames from the TNC": 1,
        "KISS frames that were too long or cut off": 1,
        "frames from the TNC that gsd was too slow to read": 2,
        "late, garbled or unasked answers from the radio": 1,
        "positions from the rotor that could not be true": 1,
        "late, garbled or unasked answers from the rotor": 1,
    }

"""The drivers against the fakes, with the quirks that real devices have."""

import asyncio
import contextlib
import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.devices import DeviceError
from drivers.kiss_framing import MAX_ENCODED_BYTES, Decoder, encode
from gsd.packet.ax25 import ui_frame
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import station_spec
from gsd.station.devices.build import build_devices
from gsd.station.devices.selftest import try_devices, try_preamp
from gsd.station.devices.trial_frame import send_trial_frame
from sim.world import World


@contextlib.contextmanager
def bench(config=None, ptys=None, **truth):
    """`ptys` gives each fake a path; else they are in memory. `truth` changes the fakes' specs."""
    config = config or stage.station()
    spec = station_spec(stage.station())
    spec = dataclasses.replace(
        spec, **{name: dataclasses.replace(getattr(spec, name), **each) for name, each in truth.items()}
    )
    world = World(spec, [], stage.START_S)
    with contextlib.ExitStack() as stack:
        for name, path in (ptys or {}).items():
            world.wires[name].serve_pty(path)
            stack.callback(world.wires[name].unplug)
        openers = None if ptys else {name: wire.open for name, wire in world.wires.items()}
        yield world, stack.enter_context(contextlib.closing(build_devices(config, openers)))


async def test_the_uplink_goes_on_main_and_the_downlink_on_sub_with_nothing_to_shift_them():
    with bench() as (world, devices):
        world.radio.main.switches["SP"] = 1
        reading = await devices.radio.prepare(435_100_000, 145_900_000, "FM")
        assert (reading.downlink_hz, reading.uplink_hz, reading.problem) == (435_100_000, 145_900_000, None)
        assert (world.radio.receive_hz(world.radio.sub), world.radio.transmit_hz) == (435_100_000, 145_900_000)
        world.radio.main.switches["OS"] = 2
        reading = await devices.radio.read()
        assert reading.uplink_hz is None and "repeater offset" in reading.problem


@pytest.mark.parametrize("protocol", ["gs232a", "gs232b", "easycomm"])
@pytest.mark.parametrize("quirk", ["none", "no prompt", "echo"])
async def test_rotor_controllers_and_their_clones(protocol, quirk):
    config = stage.station(rotor={"driver": "easycomm" if protocol == "easycomm" else "gs232"})
    with bench(config, rotor={"protocol": protocol}) as (world, devices):
        world.rotor.prompts, world.rotor.echoes = quirk != "no prompt", quirk == "echo"
        await devices.rotor.move(-170, 120)
        await asyncio.sleep(60)
        assert world.rotor.position_deg == (-170, 120) and await devices.rotor.position() == pytest.approx(
            (-170, 120), abs=1.6
        )


async def test_a_tnc_left_in_half_a_frame_is_resynchronised_and_never_flooded():
    with bench() as (world, devices):
        world.tnc.wire.from_host(b"\xc0\x01\x02\x03")
        await devices.tnc.prepare()
        began_s = world.utc_s()
        for _ in range(100):
            await devices.tnc.wait_for_room()
            leaves_s = devices.tnc.send(ui_frame("Q0SIM", "CQ", bytes(range(256))), 0, 9600)
        await asyncio.sleep(leaves_s - asyncio.get_running_loop().time())
        assert len(world.sent_s) == 100 and world.sent_s[-1] - began_s == pytest.approx(23.5, abs=0.4)


@given(st.lists(st.binary(min_size=1, max_size=300), max_size=5), st.binary(max_size=9000), st.integers(1, 50))
def test_kiss_frames_survive_any_chunking_and_any_noise_before_them(frames, noise, size):
    stream, decoder, found = noise + b"".join(map(encode, frames)), Decoder(), []
    for at in range(0, len(stream), size):
        found += decoder.feed(stream[at : at + size])
        assert len(decoder._open) <= MAX_ENCODED_BYTES
    assert [each.data for each in found[len(found) - len(frames) :]] == frames


async def test_a_missing_port_is_named():
    with (
        contextlib.closing(build_devices(stage.station(radio={"port": "/nonexistent/tty"}))) as devices,
        pytest.raises(DeviceError, match="/nonexistent/tty does not exist"),
    ):
        await devices.radio.read()


@pytest.mark.parametrize(
    ("mistake", "device", "advice"),
    [
        (None, None, None),
        ("baud", "radio", "Set radio.baud = 4800"),
        ("swapped", "rotor", "ports are swapped"),
        ("band", "radio", "exchange button"),
        ("stalled", "rotor", "does not move"),
        ("zero", "rotor", 'controller_zero = "north"'),
        ("command mode", "tnc", "enter_kiss"),
    ],
)
async def test_the_self_test_says_what_to_do_and_never_transmits(tmp_path, mistake, device, advice):
    ptys = {name: tmp_path / name for name in ("radio", "rotor", "tnc")}
    tables = {name: {"port": str(path)} for name, path in ptys.items()}
    if mistake == "swapped":
        tables["rotor"], tables["radio"] = tables["radio"], tables["rotor"]
    tables["radio"]["baud"] = 9600 if mistake == "baud" else 4800
    config = stage.station(**tables)
    with bench(config, ptys, radio={"swaps_bands": False}, rotor={"counts_from_stop": mistake != "zero"}) as (
        world,
        devices,
    ):
        world.rotor.stall(mistake == "stalled")
        world.tnc.starts_in_kiss = mistake != "command mode"
        world.tnc.reset()
        if mistake == "band":
            world.radio.exchange()
        failures = {each.device: each.message async for each in try_devices(config, devices, move=True) if not each.ok}
        assert advice in failures[device] if mistake else not failures
        assert not world.sent_s and not world.violations


@pytest.mark.parametrize("alive", [True, False])
async def test_a_dead_preamp_does_not_raise_the_noise(alive):
    with bench() as (world, devices):
        world.radio.preamp_alive = alive

        async def switch(on):
            world.radio.preamp_on = on

        assert (await try_preamp(stage.station(), devices.radio, switch)).ok == alive


@pytest.mark.parametrize("main_on_uhf", [False, True])
async def test_the_trial_frame_goes_only_on_the_uplink(main_on_uhf):
    with bench(radio={"swaps_bands": False}) as (world, devices):
        if main_on_uhf:
            world.radio.exchange()
        finding = await send_trial_frame(stage.station(), devices, forbidden=False)
        assert finding.ok == bool(world.sent_s) == (not main_on_uhf) and world.radio.preamp_alive

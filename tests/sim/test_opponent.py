"""The simulator fails a station that is wrong."""

import asyncio
import dataclasses

import pytest

from drivers.kiss_framing import encode
from gsd.orbit.geometry import downlink_hz
from gsd.packet.ax25 import ui_frame
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec, station_spec
from gsd.station.devices.interlock import Interlock
from sim.hdlc import air_bits
from sim.world import World
from tests.station.scene import uploaded

CONFIG = stage.station()
PASS = stage.pass_near(CONFIG, 40)
FRAME = encode(ui_frame("Q0SIM", "CQ", bytes(200)))


@pytest.mark.parametrize("mistake", [None, "doppler sign", "rotor frozen", "controller_zero"])
async def test_only_a_station_that_is_right_moves_its_files(tmp_path, monkeypatch, mistake):
    true_station = station_spec(CONFIG)
    if mistake == "doppler sign":
        monkeypatch.setattr("gsd.plan.table.downlink_hz", lambda hertz, rate: downlink_hz(hertz, -rate))
    elif mistake == "controller_zero":
        true_station = dataclasses.replace(
            true_station, rotor=dataclasses.replace(true_station.rotor, counts_from_stop=False)
        )
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 100, station=true_station) as show:
        show.world.rotor.stall(mistake == "rotor frozen")
        stage.queue(show, 200_000)
        stage.offer(show, 200_000)
        await show.until(PASS.los_s)
    assert bool(uploaded(show)) == bool(stage.inbox(show)) == (mistake is None)


async def test_without_the_interlock_a_swapped_radio_burns_its_preamp(tmp_path, monkeypatch):
    monkeypatch.setattr(Interlock, "is_open", lambda *_: True)
    true_station = station_spec(CONFIG)
    true_station = dataclasses.replace(true_station, radio=dataclasses.replace(true_station.radio, swaps_bands=False))
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 100, station=true_station) as show:
        show.world.radio.exchange()
        await show.until(PASS.aos_s + 60)
    assert "UHF keyed" in show.world.violations[0].what and not show.world.radio.preamp_alive


@pytest.mark.parametrize(
    ("device", "data", "what"),
    [
        ("tnc", FRAME, "below the horizon"),
        ("tnc", FRAME, "out of band"),
        ("tnc", FRAME * 30, "overflowed"),
        ("rotor", b"W400 000\r", "stop"),
    ],
)
async def test_violations_are_recorded(device, data, what):
    world = World(station_spec(CONFIG), [], stage.START_S)
    world.wires[device].from_host(data)
    await asyncio.sleep(60)
    world.rotor.position_deg  # noqa: B018
    assert any(what in each.what for each in world.violations)


async def test_a_half_duplex_tnc_waits_for_ever_under_the_satellites_carrier():
    world = World(station_spec(CONFIG), [satellite_spec(CONFIG.satellite[0], stage.UO14)], PASS.aos_s + 10)
    running = asyncio.create_task(world.run())
    world.tnc.wire.from_host(FRAME)
    await asyncio.sleep(100)
    running.cancel()
    assert not world.sent_s


@pytest.mark.parametrize(
    ("midway", "violations"),
    [
        (b"", set()),
        (b"SP0;SP1;", {"tuned while sending", "sent on the downlink"}),
        (b"FA00148000100;", {"tuned while sending"}),
    ],
)
async def test_a_frame_is_judged_over_its_whole_air_time(midway, violations):
    config = stage.station(
        satellite={"downlink_mhz": 148.0},
        radio={"transmit_bands_mhz": [[144, 149]]},
        rotor=None,
        uplink={"antenna": None},
        downlink={"antenna": None},
    )
    world = World(station_spec(config), [satellite_spec(config.satellite[0], stage.UO14)], PASS.aos_s + 10)
    running = asyncio.create_task(world.run())
    world.radio.wire.from_host(b"OS0;FA00148000000;FB00148560000;SP1;")
    await asyncio.sleep(1)
    world.tnc.wire.from_host(encode(b"\x01", command=5) + FRAME)
    await asyncio.sleep(0.7)
    world.radio.wire.from_host(midway)
    await asyncio.sleep(2)
    running.cancel()
    assert len(world.sent_s) == 1 and {each.what for each in world.violations} == violations


def test_air_time_has_real_bit_stuffing():
    assert air_bits(b"\xff" * 100) - air_bits(bytes(100)) == pytest.approx(160, abs=3)

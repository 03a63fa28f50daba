"""The whole daemon against the simulator, in virtual time."""

import asyncio
import dataclasses

import pytest

from gsd.api import commands
from gsd.orbit.elements import Elements
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec, station_spec
from gsd.store.captures import read_capture
from gsd.times import to_datetime
from tests.station.jobs.pacsat import trials
from tests.station.scene import CONFIG, PASS, alerts, events, in_pass, uploaded


async def test_a_pass_moves_files_both_ways_at_once_and_ends_parked(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 700) as show:
        body, file, satellite = stage.queue(show, 60_000), stage.offer(show, 60_000), show.world.satellites[20437]
        await show.until(PASS.aos_s)
        assert show.world.pointing_error_deg(20437) < 5, "the rotor waits at the rise"
        await show.until(PASS.aos_s + 90)
        assert uploaded(show) == [body] and stage.inbox(show) == {"down.bin": file.body}
        await show.until(PASS.los_s + 90)
        assert show.world.rotor.position_deg == pytest.approx((0, 0), abs=1)
    (seen,) = show.world.passes
    assert seen.max_pointing_error_deg < 5 and seen.max_tuning_error_hz < 300 and not seen.unwinds
    assert not show.world.violations and not alerts(show) and not satellite.broadcaster.rude_requests
    assert satellite.bbs.clean_disconnects == 1
    (capture,) = (show.state_dir / "captures").iterdir()
    assert len(list(read_capture([capture.read_bytes()]))) >= seen.frames_down


async def test_a_pass_under_way_is_joined(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.tca_s) as show:
        body = stage.queue(show, 5000)
        await show.until(PASS.tca_s + 100)
        assert uploaded(show) == [body] and not show.world.violations


async def test_the_real_rotor_follows_the_hardest_overhead_passes(tmp_path):
    orbit = Elements.from_orbit(420, 52, stage.START_S)
    config = stage.fleet(tmp_path, [orbit], elements={"max_age_days": 99})
    for number, pass_ in enumerate(
        sorted(stage.passes_of(config, orbit, 30), key=lambda each: -each.max_elevation_deg)[:12:2]
    ):
        async with stage.rehearse(config, tmp_path / str(number), pass_.aos_s - 100) as show:
            await show.until(pass_.los_s)
        assert show.world.passes[0].max_pointing_error_deg < 7 and not show.world.passes[0].unwinds


async def test_a_transfer_is_held_across_an_unavoidable_unwind(tmp_path):
    orbit = Elements.from_orbit(460, 35, stage.START_S)
    config = stage.fleet(tmp_path, [orbit], rotor={"elevation_range_deg": [0, 90]})
    pass_ = stage.pass_near(config, 45, orbit)
    async with stage.rehearse(config, tmp_path, pass_.aos_s - 100) as show:
        stage.queue(show, 900_000)
        await show.until(pass_.los_s + 5)
    satellite, (seen,) = show.world.satellites[99999], show.world.passes
    assert (seen.unwinds, satellite.bbs.clean_disconnects, show.world.violations) == (1, 1, [])
    assert seen.bytes_up > 1000 * (pass_.duration_s - 110)


async def test_a_connection_outlasts_the_overhead_fade_and_nothing_is_sent_into_it(tmp_path):
    config = stage.station()
    pass_ = stage.pass_near(config, 90)
    async with stage.rehearse(config, tmp_path, pass_.tca_s - 150) as show:
        body = stage.queue(show, 150_000)
        await show.until(pass_.tca_s + 200)
    assert uploaded(show) == [body] and not [each for each in show.world.sent_s if abs(each - pass_.tca_s) < 5]
    assert show.world.satellites[20437].bbs.clean_disconnects == 1


@pytest.mark.parametrize(("name", "elevation_deg"), [("base", 90), ("portable", 30)])
async def test_predicted_capacity_is_within_a_tenth_of_a_saturated_download(tmp_path, name, elevation_deg):
    config = stage.station(name, energy=None)
    pass_ = stage.pass_near(config, elevation_deg)
    async with stage.rehearse(config, tmp_path, pass_.aos_s - 100) as show:
        stage.offer(show, 3_000_000)
        await show.until(pass_.los_s + 5)
    (record,) = show.latest["history"].contacts
    assert record.capacity_bytes == pytest.approx(show.world.passes[0].bytes_down, rel=0.1)


@pytest.mark.parametrize(("loss", "least_bit_s"), [(0, 8300), (0.05, 6000)])
async def test_uploads_fill_the_channel(loss, least_bit_s):
    assert await trials.upload_bit_s(loss, 150_000) >= least_bit_s


async def test_a_lossy_download_costs_little_more_than_its_losses():
    assert await trials.download_ratio(0.1) <= 1.15


async def test_the_loop_closes_on_a_late_satellite_and_a_radio_off_tune(tmp_path):
    true_station = station_spec(CONFIG)
    true_station = dataclasses.replace(
        true_station, radio=dataclasses.replace(true_station.radio, receiver_error_hz=800)
    )
    late = dataclasses.replace(satellite_spec(CONFIG.satellite[0], stage.UO14), late_s=10)
    first, second = stage.passes_of(CONFIG)[:2]
    async with stage.rehearse(CONFIG, tmp_path, first.aos_s - 100, station=true_station, satellites=[late]) as show:
        await show.until(first.aos_s + 10)
        while show.world.utc_s() < first.los_s:
            wild = show.world.chance.random() < 0.1
            show.daemon.gateway.measure(
                "tuning_error_hz", 7000 if wild else show.world.tuning_error_hz(20437) + show.world.chance.gauss(0, 30)
            )
            await asyncio.sleep(2)
        await show.stop()
        show.start()
        await show.until(second.los_s + 20)
    before, after = show.world.passes
    assert before.max_tuning_error_hz > 600 and after.max_tuning_error_hz < 300 and not show.world.violations


async def test_the_operator_skips_aborts_forces_points_and_parks(tmp_path):
    async with stage.rehearse(CONFIG, tmp_path, PASS.aos_s - 400) as show:
        assert (await show.command(commands.Point(azimuth_deg=270, elevation_deg=30))).ok
        assert (await show.command(commands.Skip(satellite="uo-14"))).ok
        await show.until(PASS.aos_s + 30)
        assert show.latest["state"].activity == "manual" and show.world.rotor.position_deg == pytest.approx(
            (-90, 30), abs=1
        )
        assert "skipped" in show.latest["schedule"].left_out[0].reason
        assert (await show.command(commands.Force(satellite="20437", time=to_datetime(PASS.tca_s)))).ok
        await asyncio.sleep(90)
        assert show.latest["state"].contact.forced and show.world.pointing_error_deg(20437) < 5
        assert "Abort it first" in (await show.command(commands.Point(azimuth_deg=0, elevation_deg=0))).message
        assert (await show.command(commands.Abort())).ok
        await asyncio.sleep(90)
        assert show.latest["state"].activity == "idle" and show.world.rotor.position_deg == pytest.approx((0, 0), abs=1)
        assert [each.outcome for each in show.latest["history"].contacts] == ["interrupted"]
        assert (
            not (await show.command(commands.Abort())).ok and not (await show.command(commands.Skip(satellite="X"))).ok
        )


async def test_new_elements_replan_the_future_and_leave_the_running_pass_alone(tmp_path):
    config = stage.fleet(tmp_path, [stage.UO14])
    async with in_pass(tmp_path, config) as show:
        contact, upcoming = show.latest["state"].contact, show.latest["state"].next
        stage.fleet(tmp_path, [dataclasses.replace(stage.UO14, epoch_s=stage.START_S + 40)])
        await asyncio.sleep(200)
        assert events(show, "elements_updated") and show.latest["state"].contact == contact
        assert show.latest["state"].next.start != upcoming.start and show.world.pointing_error_deg(20437) < 5

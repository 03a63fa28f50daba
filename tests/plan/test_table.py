import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.link.sight import separation_deg
from gsd.orbit.elements import Elements
from gsd.plan.correction import Estimator
from gsd.plan.dial import plan_dial
from gsd.plan.table import Correction, build_table
from gsd.rehearsal import stage


def tables(config, orbit, days):
    return [
        build_table(config, config.satellite[0], orbit, each.aos_s, each.los_s)
        for each in stage.passes_of(config, orbit, days)
    ]


def errors_deg(table):
    return separation_deg(table.azimuth_deg, table.elevation_deg, table.rotor_azimuth_deg, table.rotor_elevation_deg)


def assert_feasible(table, rotor):
    axes = (
        (table.rotor_azimuth_deg, table.rotor_command_azimuth_deg, rotor.azimuth_range_deg, rotor.azimuth_rate_deg_s),
        (
            table.rotor_elevation_deg,
            table.rotor_command_elevation_deg,
            rotor.elevation_range_deg,
            rotor.elevation_rate_deg_s,
        ),
    )
    for path_deg, commands_deg, (low_deg, high_deg), rate_deg_s in axes:
        assert (
            low_deg <= min(path_deg.min(), commands_deg.min()) and max(path_deg.max(), commands_deg.max()) <= high_deg
        )
        assert (np.abs(np.diff(path_deg)) <= rate_deg_s * np.diff(table.time_s) * 1.001 + 1e-6).all()


@pytest.mark.parametrize(("altitude_km", "inclination_deg"), [(460, 35), (420, 52), (800, 99)])
def test_a_g5400b_never_unwinds_and_points_within_5_degrees_for_a_month(altitude_km, inclination_deg):
    config = stage.station()
    for table in tables(config, Elements.from_orbit(altitude_km, inclination_deg, stage.START_S), 30):
        assert_feasible(table, config.rotor)
        assert errors_deg(table).max() <= 5


@pytest.mark.parametrize(
    "rotor",
    [
        {"azimuth_range_deg": [0, 450]},
        {"azimuth_range_deg": [0, 450], "elevation_range_deg": [0, 90]},
        {"azimuth_range_deg": [37, 397], "elevation_range_deg": [0, 90]},
        {"elevation_range_deg": [20, 20]},
        {"azimuth_range_deg": [90, 270], "elevation_range_deg": [5, 85]},
        {"azimuth_rate_deg_s": 1, "elevation_rate_deg_s": 0.4},
    ],
)
def test_every_kind_of_rotor_gets_a_path_that_it_can_follow(rotor):
    config = stage.station(rotor=rotor)
    found = tables(config, Elements.from_orbit(420, 52, stage.START_S), 6)
    for table in found:
        assert_feasible(table, config.rotor)
    assert np.median(np.concatenate([errors_deg(table) for table in found])) < 30


def test_an_overhead_pass_goes_over_the_top_without_swinging():
    config = stage.station()
    orbit = Elements.from_orbit(420, 52, stage.START_S)
    table = max(tables(config, orbit, 30), key=lambda table: table.elevation_deg.max())
    assert (
        table.elevation_deg.max() > 85
        and np.ptp(table.rotor_elevation_deg) > 170
        and np.ptp(table.rotor_azimuth_deg) < 90
    )


def test_an_unavoidable_unwind_takes_under_a_minute_and_holds_the_transfer():
    config = stage.station(rotor={"elevation_range_deg": [0, 90]})
    unwinding = [
        table
        for table in tables(config, Elements.from_orbit(460, 35, stage.START_S), 6)
        if errors_deg(table).max() > 60
    ]
    lost_s = [(errors_deg(table) > table.pointing_limit_deg).sum() for table in unwinding]
    assert len(lost_s) > 3 and max(lost_s) <= 60
    assert all(not table.usable[errors_deg(table).argmax()] for table in unwinding)


def test_dead_band_and_lead_spare_the_motors():
    config = stage.station()
    for table in tables(config, stage.UO14, 1):
        if table.elevation_deg.max() > 10:
            orders = np.count_nonzero(np.diff(table.rotor_command_azimuth_deg))
            assert orders < np.count_nonzero(np.diff(table.rotor_azimuth_deg.round())) / 3


@given(st.lists(st.floats(-120, 120), min_size=2, max_size=25), st.sampled_from([10, 100]))
def test_the_dial_keeps_the_tolerance_with_the_fewest_retunes(drifts_hz, step_hz):
    frequency_hz = 435e6 + np.cumsum(drifts_hz)
    dial_hz = plan_dial(frequency_hz, step_hz, 150)
    assert not (dial_hz % step_hz).any() and np.abs(dial_hz - frequency_hz).max() <= 150
    steps_hz = np.arange(435e6 - 4000, 435e6 + 4000, step_hz)
    retunes = np.zeros(len(steps_hz))
    for now_hz, next_hz in zip(frequency_hz, [*frequency_hz[1:], frequency_hz[-1]], strict=True):
        good = np.maximum(np.abs(steps_hz - now_hz), np.abs(steps_hz - next_hz)) <= 150
        retunes = np.where(good, np.minimum(retunes, retunes.min() + 1), np.inf)
    assert np.count_nonzero(np.diff(dial_hz)) == retunes.min()


def test_offsets_transverters_and_an_untuned_uplink_reach_the_dial():
    config = stage.station(radio={"downlink_offset_hz": 1000, "downlink_transverter_mhz": 400, "tune_uplink": False})
    table = tables(config, stage.UO14, 0.2)[0]
    assert np.abs(table.downlink_dial_hz - (table.downlink_hz - 400e6 + 1000)).max() <= 250
    assert set(table.uplink_dial_hz) == {148_560_000}


def test_power_is_the_least_that_keeps_the_margin():
    config = stage.station(
        radio={"driver": "rigctld", "port": "tcp://127.0.0.1:1", "min_power_w": 0.5}, uplink={"power_w": 40}
    )
    table = tables(config, stage.UO14, 0.2)[0]
    free = (table.power_share > 0.5 / 40) & (table.power_share < 1)
    assert free.any() and table.uplink_margin_db[free].min() >= 3 and table.uplink_margin_db[free].max() < 6.2


@pytest.mark.parametrize(("wild_share", "expected"), [(0, (10, 800)), (0.3, (10, 800)), (1, (0, 0))])
def test_lateness_and_offset_are_estimated_and_wild_measurements_do_no_harm(wild_share, expected):
    config, chance = stage.station(), np.random.default_rng(1)
    pass_ = stage.pass_near(config, 40)
    planned, true = (
        build_table(config, config.satellite[0], stage.UO14, pass_.aos_s, pass_.los_s, correction=each)
        for each in (Correction(), Correction(10))
    )
    estimator = Estimator(planned, Correction())
    for time_s, signal_hz, dial_hz in zip(
        planned.time_s, true.downlink_hz + 800, planned.downlink_dial_hz, strict=True
    ):
        error_hz = (
            chance.uniform(-9000, 9000) if chance.random() < wild_share else signal_hz - dial_hz + chance.normal(0, 40)
        )
        estimator.add(time_s, error_hz, dial_hz)
    best = estimator.estimate()
    assert best.late_s == pytest.approx(expected[0], abs=0.5) and best.offset_hz == pytest.approx(expected[1], abs=25)


def test_a_450_degree_rotor_uses_its_overlap():
    config = stage.station(rotor={"azimuth_range_deg": [0, 450], "elevation_range_deg": [0, 90]})
    found = tables(config, Elements.from_orbit(420, 52, stage.START_S), 10)
    bearings_deg = [
        (table, np.unwrap(table.azimuth_deg, period=360)) for table in found if table.elevation_deg.max() < 70
    ]
    through_north = [table for table, turn_deg in bearings_deg if 360 < turn_deg.max() < 450]
    assert len(through_north) > 5 and max(errors_deg(table).max() for table in through_north) < 1

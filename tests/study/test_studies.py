"""Against the papers' values, as recomputed apart from gsd."""

import json

import numpy as np
import pytest

from gsd.paths import shipped
from gsd.study.ellipse import Ellipse
from gsd.study.modem import enhancements

UO14 = ("--altitude-km", 800, "--inclination", 98.75)
GLOBALSTAR = ("--altitude-km", 1414, "--inclination", 52, "--min-elevation", 10)


@pytest.fixture
def study(gsd, tmp_path):
    def study(*arguments):
        output = gsd("study", *arguments, "--format", "json", "--plot", "plot.png")
        assert (tmp_path / "plot.png").stat().st_size > 20_000
        return json.loads(output.stdout)

    return study


@pytest.mark.parametrize(
    ("orbit", "latitude_deg", "mask_deg", "share"),
    [
        ((26_624, 65.19, 0.7405, 323.5), 43.1, 0, 0.5773),
        ((26_624, 65.19, 0.7405, 323.5), 43.1, 30, 0.2997),
        ((12_266, 42.74, 0.401, 171.8), 44.6, 7.5, 0.161),
        ((12_266, 42.74, 0.401, 90), 44.6, 7.5, 0.0384),
        ((7792, 52), 0, 10, 0.0437),
        ((7792, 52), 36, 10, 0.0679),
        ((7792, 52), 70, 10, 0.0288),
    ],
)
def test_shares_of_time_in_view(orbit, latitude_deg, mask_deg, share):
    assert Ellipse(*orbit).share(latitude_deg, mask_deg) == pytest.approx(share, abs=3e-4)


def test_visibility_from_two_stations_and_by_propagation(study):
    telstar = (
        "--semi-major-axis-km",
        12_266,
        "--eccentricity",
        0.401,
        "--inclination",
        42.74,
        "--perigee-argument",
        270,
    )
    both = study(
        "visibility", *telstar, "--site", "44.6,-70.7", "--second", "50.05,-5.18", "--min-elevation", 7.5, "--days", 10
    )
    assert both["share"] == pytest.approx(0.164, abs=1e-3) and both["propagated_share"] == pytest.approx(
        0.164, rel=0.05
    )
    one = study("visibility", *GLOBALSTAR, "--latitude", 45)
    assert one["propagated_share"] == pytest.approx(one["share"], rel=0.02)


def test_over_half_the_time_in_view_is_below_10_degrees():
    density = Ellipse(7178, 98.75).elevation_density(40, 0)
    assert density.share_of_view[:10].sum() == pytest.approx(0.53, abs=0.01)


def test_horizon(study, tmp_path):
    (tmp_path / "sky.csv").write_text("0,5\n180,5\n")
    ideal, practical, designed = study("horizon", *UO14, "--latitude", 40, "--skyline", "sky.csv")
    assert (ideal["max_range_km"], designed["max_range_km"]) == (3293, 2367)
    assert 0 < practical["share_lost"] < designed["share_lost"] == pytest.approx(0.53, abs=0.01)


def test_contacts(study):
    (neumeister,) = study("contacts", *UO14, "--latitude", 40, "--masks", 5, "--max-elevation", 30, "--days", 700)
    assert (neumeister["share_of_orbits"], neumeister["mean_s"]) == pytest.approx((0.35, 487), rel=0.02)
    stellenbosch = study(
        "contacts",
        "--semi-major-axis-km",
        6371 + 520,
        "--inclination",
        96.5,
        "--site",
        "33.92S,18.86E,111",
        "--days",
        365,
    )[0]
    assert [stellenbosch[each] for each in ("passes_a_day", "mean_s", "longest_s", "minutes_a_day")] == pytest.approx(
        [4.71, 553, 705, 43.3], rel=0.025
    )


def test_site(study):
    rows = study("site", *GLOBALSTAR)
    rates = [row["bit_error_rate"] for row in rows if row["latitude_deg"] in (0, 30, 45, 60)]
    assert rates == pytest.approx([0.0505, 0.0528, 0.0426, 0.0525, 0.00519, 0.00546, 0.00427, 0.00537], rel=0.01)
    assert all(45 <= row["latitude_deg"] <= 47 for row in rows if row["best"])


def test_antenna(study, gsd):
    rows = {row["antenna"]: row for row in study("antenna", "--days", 20)}
    assert rows["tracked"]["bytes_a_day"] > rows["whip"]["bytes_a_day"] > rows["turnstile"]["bytes_a_day"]
    # A polar orbit is seen most towards the pole.
    assert abs((rows["fixed"]["azimuth_deg"] + 180) % 360 - 180) <= 40
    flags = ("-c", shipped("config/portable.toml"), "--start", "2026-12-21", "--hours", 480, "--format", "json")
    planned = sum(each["capacity_bytes"] for each in json.loads(gsd("passes", *flags).stdout))
    assert rows["whip"]["bytes_a_day"] == pytest.approx(planned / 20, rel=0.01)


def test_rate(study):
    (best,) = (row for row in study("rate", *UO14, "--latitude", 40) if row["best"])
    assert (best["start_elevation_deg"], best["adaptive_gain"]) == pytest.approx((0, 2.9), abs=0.08)


def test_modem(study):
    rows = study("modem", "--index", "0.75,2.5,13")
    assert [row["discriminator_db"] for row in rows] == pytest.approx([-3.01, 7.45, 21.77], abs=0.01)
    indices = np.arange(0.3, 1.2, 0.005)
    best = {
        name: max(indices, key=lambda index: enhancements(index, 0.5)[name]) for name in ("coherent", "coherent_2rc")
    }
    assert best == pytest.approx({"coherent": 0.715, "coherent_2rc": 0.6}, abs=0.03)
    assert [row["closure_db"] for row in study("modem", "--eye")] == pytest.approx(
        [-2.3, -1.3, -0.2, -9.7, -4.0, -0.4], abs=0.15
    )

import json
from dataclasses import replace

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from gsd.identify.measurements import Measurements, Point
from gsd.identify.ranking import rank
from gsd.orbit.catalog import load_elements
from gsd.orbit.export import as_tle
from gsd.orbit.passes import find_passes
from gsd.orbit.site import Site
from gsd.rehearsal.stage import DAY_S, START_S
from gsd.times import format_time
from tests.identify import trials

SITE = Site(48.1, 11.6, 520)
OURS = replace(trials.launch(1).true, norad_id=61001, name="OURS")
PASSES = [each for each in find_passes(OURS, SITE, START_S, START_S + 2 * DAY_S) if each.max_elevation_deg > 20]
PUBLISHED = {
    44832: (155, 437150083),
    44831: (253, 437149836),
    44830: (324, 437149695),
    44829: (359, 437149627),
    44828: (889, 437148655),
}


def rival(number, **nudge):
    return replace(OURS, norad_id=61001 + number, name=f"RIVAL {number}", orbit=trials.nudged(OURS.orbit, **nudge))


def heard(true=OURS, passes=PASSES[:1], count=60, part=(0, 1), noise_hz=40):
    """By Skyfield."""
    time_s = np.concatenate([each.aos_s + each.duration_s * np.linspace(*part, count) for each in passes])
    place = wgs84.latlon(SITE.latitude_deg, SITE.longitude_deg, SITE.altitude_m)
    time = load.timescale().utc(2026, 12, 21, 0, 0, time_s - START_S)
    sight = (EarthSatellite(*as_tle(true).splitlines()[1:]) - place).at(time)
    rate_km_s = sight.frame_latlon_and_rates(place)[5].km_per_s
    hz = 437.2e6 * (1 - rate_km_s / 299792.458) + np.random.default_rng(1).normal(0, noise_hz, len(time_s))
    return Measurements.of(Point(*each, SITE) for each in zip(time_s, hz, strict=True))


def ranked(candidates, measured, free_time=False, robust=False):
    return rank(candidates, measured, free_time=free_time, robust=robust)


@pytest.fixture
def identify(gsd, tmp_path):
    def identify(candidates, measured, *flags, **options):
        (tmp_path / "sets.tle").write_text("".join(map(as_tle, candidates)))
        rows = zip(measured.time_s, measured.frequency_hz, strict=True)
        text = "".join(f"{format_time(time_s, milliseconds=True)},{hz:.0f}\n" for time_s, hz in rows)
        (tmp_path / "heard.csv").write_text("time,frequency_hz\n" + text)
        return gsd("identify", "heard.csv", "--elements", "sets.tle", "--site", "48.1,11.6,520", *flags, **options)

    return identify


def test_smog_p_comes_out_as_published(gsd, field_data):
    folder = field_data / "doppler"
    flags = "--sites", folder / "sites.txt", "--elements", folder / "candidates.tle", "--format", "json"
    result = gsd("identify", *folder.glob("*.dat"), *flags, "--candidates", "2019-084")
    rows = json.loads(result.stdout)
    assert [row["norad_id"] for row in rows] == [*PUBLISHED, 44827]
    for row in rows[:5]:
        assert (row["rms_hz"], row["frequency_hz"]) == pytest.approx(PUBLISHED[row["norad_id"]], abs=2)
    assert "(44832) is clearly ours" in result.stderr and "The pass that rises at 2019-12-0" in result.stderr


def test_a_twin_is_too_close_to_call_and_a_distant_rival_is_not():
    assert ranked([rival(1, ahead_s=90), OURS], heard()).is_clear
    assert ranked([rival(1, ahead_s=15, gain_s_day=8), OURS], heard(passes=PASSES)).is_clear
    twins = ranked([rival(1, ahead_s=15), OURS, rival(2, ahead_s=0.4)], heard(noise_hz=1))
    assert not twins.is_clear and "Too close to call" in twins.verdict and len(twins.contenders) == 2


@pytest.mark.parametrize(
    ("options", "word"),
    [({"count": 8}, "Too few"), ({"part": (0, 0.45)}, "one side"), ({"part": (0.55, 1)}, "one side")],
)
def test_poor_measurements_decide_nothing(options, word):
    measured = heard(**options)
    doubled = measured[np.repeat(np.arange(len(measured)), 2)]
    ranking = ranked([OURS, rival(1, ahead_s=40)], doubled)
    assert word in ranking.warnings[0] and not ranking.is_clear and not ranking.can_be_followed


def test_the_false_winner_of_old_elements_is_not_believed_and_a_free_time_finds_ours():
    sets, measured = [OURS, rival(1, ahead_s=-5, gain_s_day=-12)], heard(OURS.later(20), PASSES)
    fixed, free = ranked(sets, measured), ranked(sets, measured, free_time=True)
    assert fixed.best.elements.name == "RIVAL 1" and not fixed.is_clear and "--fit-time" in fixed.verdict
    assert free.is_clear and free.best.elements == OURS and free.best.late_s == pytest.approx(20, abs=0.2)
    assert free.best.frequency_hz == pytest.approx(437.2e6, abs=10)


def test_one_pass_cannot_tell_ours_late_from_a_neighbour_on_time():
    ranking = ranked([OURS, rival(1, ahead_s=-20)], heard(OURS.later(20)))
    assert ranking.best.elements.name == "RIVAL 1" and not ranking.is_clear and "OURS (61001)" in ranking.verdict


@pytest.mark.parametrize("passes", [1, 3])
def test_late_elements_give_no_confident_wrong_answer(passes):
    assert all(right for seed in range(8) for sure, right in trials.from_files(seed, passes).values() if sure)


def test_none_is_ours_if_ours_is_not_listed():
    ranking = ranked([rival(1, gain_s_day=40), rival(2, gain_s_day=120)], heard(passes=PASSES), free_time=True)
    assert not ranking.is_clear and "none fits well" in ranking.verdict


def test_local_time_taken_for_utc_is_noticed():
    measured = heard()
    assert "UTC" in ranked([OURS, rival(1, ahead_s=30)], replace(measured, time_s=measured.time_s + 3600)).verdict


def test_strays_are_named_by_line_and_left_out_on_request(identify):
    measured = heard()
    measured.frequency_hz[[3, 30]] += 4000, -2500
    plain, robust = (identify([OURS], measured, "--format", "json", *flags) for flags in ([], ["--robust"]))
    assert "2 of 60: heard.csv, line 5; heard.csv, line 32." in plain.stderr
    assert json.loads(plain.stdout)[0]["rms_hz"] > 500 and json.loads(robust.stdout)[0]["rms_hz"] < 45


def test_a_pass_that_speaks_against_the_favourite_is_no_stray():
    sets = [rival(1, gain_s_day=20), rival(2, gain_s_day=-60)]
    assert not ranked(sets, heard(passes=PASSES), free_time=True, robust=True).stray.any()


def test_what_is_written_skyfield_reads_and_it_is_on_time(identify, tmp_path):
    measured = heard(OURS.later(-35), PASSES[:2])
    identify([OURS], measured, "--fit-time", "--write", "ours.tle", "--plot", "fit.svg")
    written = load_elements(tmp_path / "sets.tle", tmp_path / "ours.tle").find("OURS")
    again = heard(written.sets[-1], PASSES[:2])
    assert np.abs(again.frequency_hz - measured.frequency_hz).max() < 30
    assert "<svg" in (tmp_path / "fit.svg").read_text()
    assert "is read by this command" in identify([OURS], measured, "--write", "sets.tle", code=2).stderr

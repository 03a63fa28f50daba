import contextlib
import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.io import compute_checksum
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs
from skyfield.sgp4lib import TEME

from gsd.clock import SimulatedClock
from gsd.config.station import ElementsConfig
from gsd.errors import InputError
from gsd.orbit.catalog import Catalog, parse_elements, require_usable
from gsd.orbit.elements import Elements
from gsd.orbit.export import as_tle
from gsd.orbit.geometry import look
from gsd.orbit.library import ElementLibrary
from gsd.orbit.mean_elements import at_epoch
from gsd.orbit.passes import find_passes
from gsd.orbit.site import Site
from gsd.rehearsal.stage import DAY_S, START_S, UO14
from gsd.text import decode_text
from gsd.written_times import read_written_time

SITE = Site(37.23, -80.42)
_, ONE, TWO = as_tle(UO14).splitlines()
LOW = Elements.from_orbit(450, 97.3, START_S, eccentricity=0.002, node_deg=40, norad_id=60001, name="LOW")


def read(text):
    return require_usable(parse_elements(text, "sets"))


def as_csv(*records):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([records[0], *(each.values() for each in records)])
    return text.getvalue()


def segments(satellite=UO14, count=12, apart_s=DAY_S / 4):
    """Each runs 5 s later than the one before, as after a burn."""
    return [at_epoch(satellite.later(5 * number), START_S + number * apart_s) for number in range(count)]


@pytest.mark.parametrize("apart_s", [1000, 7000, DAY_S / 4])
def test_each_pass_comes_once_and_from_the_nearest_set(apart_s):
    sets = segments(apart_s=apart_s, count=20)
    passes = find_passes(Catalog(sets), SITE, START_S, START_S + 2 * DAY_S)
    assert len(passes) == len(find_passes(UO14, SITE, START_S, START_S + 2 * DAY_S))
    for each in passes:
        nearest = min(sets, key=lambda one: abs(one.epoch_s - each.tca_s))
        assert each.elements == nearest
        (alone,) = find_passes(nearest, SITE, max(each.aos_s - 60, START_S), each.los_s + 60)
        assert each.aos_s == pytest.approx(alone.aos_s, abs=0.1)


def test_a_satellite_that_never_sets_has_one_pass_through_all_its_sets():
    still = Elements.from_orbit(35786, 3, START_S, node_deg=40, mean_anomaly_deg=330, norad_id=60002)
    (found,) = find_passes(Catalog(segments(still, 8, DAY_S)), SITE, START_S, START_S + 7 * DAY_S)
    assert (found.aos_s, found.los_s) == (START_S, START_S + 7 * DAY_S)


async def test_the_library_keeps_segments_and_names_and_hoards_no_old_sets(tmp_path):
    path = tmp_path / "sets.tle"
    library = ElementLibrary(ElementsConfig(sources=[str(path)]), tmp_path, SimulatedClock(START_S))
    path.write_text("".join(map(as_tle, segments())))
    assert library.load() and len(library.catalog.find("UO-14").sets) == 12
    assert library.catalog.find("UO-14").age_days(START_S) < 1e-6
    path.write_text(as_tle(replace(at_epoch(UO14, START_S + 5 * DAY_S), name="OBJECT B")))
    assert library.load() and len(library.catalog.find("UO-14").sets) == 1


def test_every_name_finds_the_newest_set():
    newer = replace(UO14.later(DAY_S), name="OBJECT AL")
    for order in (1, -1):
        catalog = Catalog([replace(UO14, name="CAS-9 (XO-7)"), newer][::order])
        assert catalog.find("xo 7") == catalog.find("OBJECT AL") == catalog.find("CAS-9 (XO-7)") == newer


def test_sets_that_share_a_placeholder_are_kept_apart():
    catalog = read("".join(as_tle(replace(each, norad_id=99999)) for each in (UO14, LOW)))
    assert [catalog.find(name).orbit.inclination_deg for name in ("uo-14", "low")] == [98.75, 97.3]
    with pytest.raises(InputError, match=r"UO-14.*LOW.*Give the name"):
        catalog.find(99999)


def test_a_temporary_number_finds_the_set_too():
    catalog = read(json.dumps([{"tle0": "0 OURS", "tle1": ONE, "tle2": TWO, "norad_cat_id": 98765}]))
    assert catalog.find(98765) is catalog.find(20437) is catalog.find("ours")


@pytest.mark.parametrize("form", [as_csv, lambda record: json.dumps([record])])
@pytest.mark.parametrize("more", [{}, {"EPOCH": "2026-12-21"}, UO14.to_omm() | {"EPOCH": "00:00.0"}])
def test_space_tracks_lines_are_read_with_their_name(form, more):
    (found,) = read(form({"OBJECT_NAME": "UO-14", **more, "TLE_LINE1": ONE, "TLE_LINE2": TWO}))
    assert (found.name, found.epoch_s) == ("UO-14", UO14.epoch_s) and found.orbit == pytest.approx(UO14.orbit)


def test_amsats_verbose_form_is_read_with_its_drag(field_data):
    text = (field_data / "elements/celestrak-stations.json").read_text()
    omm, true = json.loads(text)[0], next(iter(read(text)))
    (found,) = read(
        f"Satellite: ISS\nCatalog number: 25544\nEpoch time:  {as_tle(true).splitlines()[1][18:32]}\n"
        f"Element set: 999\nInclination: {omm['INCLINATION']} deg\nRA of node: {omm['RA_OF_ASC_NODE']} deg\n"
        f"Eccentricity: {omm['ECCENTRICITY']}\nArg of perigee: {omm['ARG_OF_PERICENTER']} deg\n"
        f"Mean anomaly: {omm['MEAN_ANOMALY']} deg\nMean motion: {omm['MEAN_MOTION']} rev/day\n"
        f"Decay rate: {omm['MEAN_MOTION_DOT']:.4e} rev/day^2\nEpoch rev: 1\nChecksum: 300\n"
    )
    assert found.epoch_s == pytest.approx(true.epoch_s, abs=1e-3)
    assert found.orbit[:6] == true.orbit[:6] and found.orbit.bstar == pytest.approx(true.orbit.bstar, rel=0.05)


def test_a_six_digit_number_is_read_or_named():
    lines = [line.replace("20437", "120437")[:-1] for line in (ONE, TWO)]
    sums = [(compute_checksum(line) + 1) % 10 for line in (ONE, TWO)]
    (found,) = read(f"{lines[0]}{sums[0]}\n{lines[1]}{sums[1]}\n")
    assert found.norad_id == 120437 and found.orbit == pytest.approx(UO14.orbit)
    with pytest.raises(InputError, match="six digits"):
        read(f"{lines[0]}{sums[0]}\n{lines[1]}{(sums[1] + 1) % 10}\n")


@pytest.mark.parametrize("date", ["2024/05/09", "9 May 2024", "09.05.2024", "May 9, 2024", "09-May-24", "2024-130"])
@pytest.mark.parametrize(
    ("clock", "second_s", "lost"), [("13:02:03.5", 3.5, ""), ("1:02:03 PM", 3, "fraction"), ("13:02", 0, "seconds")]
)
def test_an_epoch_that_a_spreadsheet_rewrote_is_read_with_a_word_on_what_it_lost(date, clock, second_s, lost):
    catalog = read(as_csv(UO14.to_omm() | {"EPOCH": f"{date} {clock}"}))
    assert catalog.find(20437).epoch_s == 1715259720 + second_s
    assert [lost in each for each in catalog.problems] == [True] * bool(lost)


@pytest.mark.parametrize("date", ["2024/05/09", "9 May 2024", "09.05.2024"])
def test_an_epoch_with_no_time_of_day_is_read_with_a_warning(date):
    catalog = read(as_csv(UO14.to_omm() | {"EPOCH": date}))
    assert catalog.find(20437).epoch_s == 1715212800 and "every pass will be wrong" in catalog.problems[0]


@pytest.mark.parametrize(("epoch", "cause"), [("05/09/2024 13:02:03", "month first"), ("02:03.5", "time of day")])
def test_an_epoch_that_cannot_be_known_is_refused(epoch, cause):
    with pytest.raises(InputError, match=cause):
        read(as_csv(UO14.to_omm() | {"EPOCH": epoch}))


@given(st.text("0123456789-/.:T ZMAY+", max_size=30), st.sampled_from(["", " 10:00:00"]))
def test_any_text_is_a_time_or_a_value_error(text, clock):
    with contextlib.suppress(ValueError):
        assert -5e8 < read_written_time(text + clock).time_s < 8e9


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        *((name, "cp1251") for name in ("КОСМОС 2499", "Метеор-М №2", "Юбилейный")),
        *((name, "cp932") for name in ("ひまわり", "ふじ3号", "気象衛星")),
        *((name, "gbk") for name in ("希望一号", "天宫", "风云三号")),
        ("우리별 1호", "cp949"),
        ("福爾摩沙衛星", "cp950"),
        *((name, "cp1252") for name in ("Größe", "Ørsted é Ångström", "AÇÃO 10°")),
    ],
)
def test_names_are_read_in_their_code_page(name, code_page):
    assert read(decode_text(f"{name}\n{ONE}\n{TWO}\n".encode(code_page))).find(name).name == name


def state_vector(frame, scale=1):
    satellite = EarthSatellite(*as_tle(LOW).splitlines()[1:])
    state = satellite.at(load.timescale().utc(2026, 12, 21, 1, 2, 3))
    turned = {"ITRF": itrs, "TEME": TEME}.get(frame)
    position, velocity = state.frame_xyz_and_velocity(turned) if turned else (state.xyz, state.velocity)
    values = zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), (*position.km, *velocity.km_per_s), strict=True)
    head = f"CCSDS_OPM_VERS = 2.0\nOBJECT_NAME = OURS\nREF_FRAME = {frame}\nEPOCH = 2026-12-21T01:02:03\n"
    return head + "".join(f"{key} = {value * scale:.9f}\n" for key, value in values)


@pytest.mark.parametrize(("frame", "scale"), [("TEME", 1), ("EME2000", 1), ("ITRF", 1), ("ITRF", 1000)])
def test_a_state_vector_from_skyfield_gives_the_orbit_back(frame, scale):
    time_s = START_S + np.linspace(0, 3 * DAY_S, 50)
    found, true = (look(each, SITE, time_s) for each in (read(state_vector(frame, scale)).find("ours"), LOW))
    assert np.abs(np.subtract(found.position_km, true.position_km)).max() < 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("REF_FRAME = TEME", "", "REF_FRAME is missing"),
        ("TEME", "LVLH", "line 3.*not one of"),
        ("X = ", "X = x", "line 5"),
    ],
)
def test_a_state_vector_is_never_guessed_at(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(state_vector("TEME").replace(old, new))


@given(st.lists(st.floats(-9, 9), min_size=6, max_size=6))
def test_any_state_gives_elements_or_a_message(numbers):
    x, y, z, vx, vy, vz = numbers
    text = (
        f"frame: TEME\nepoch: 2026-12-21 00:00:00\nx: {x * 1e3}\ny: {y * 1e3}\nz: {z * 1e3}\nvx {vx}\nvy {vy}\nvz {vz}"
    )
    (found,) = parse_elements(text, "typed")
    assert found.orbit.fault() is None if isinstance(found, Elements) else "line" in found.message

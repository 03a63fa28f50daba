import contextlib
import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.io import fix_checksum

from gsd.errors import InputError
from gsd.orbit.catalog import load_elements, parse_elements
from gsd.orbit.site import parse_site, read_skyline
from gsd.paths import shipped
from gsd.rehearsal.stage import UO14

NAME, ONE, TWO = shipped("config/uo-14.tle").read_text().splitlines()
TLE = f"{NAME}\n{ONE}\n{TWO}\n"
OMM = UO14.to_omm()


def renumbered(name, number):
    return "\n".join([name, *(fix_checksum(line.replace("20437", number)) for line in (ONE, TWO))]) + "\n"


def as_csv(delimiter=",", point="."):
    text = io.StringIO()
    values = [str(value).replace(".", point) if isinstance(value, float) else value for value in OMM.values()]
    csv.writer(text, delimiter=delimiter).writerows([OMM, values])
    return text.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "sets").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_elements(tmp_path / "sets")

    return load


FORMS = {
    "two lines": f"{ONE}\n{TWO}",
    "name with 0": f"0 {TLE}",
    "crlf and blanks": TLE.replace("\n", "\r\n\r\n"),
    "indented": "".join(f"   {line}\n" for line in TLE.splitlines()),
    "no-break spaces": TLE.replace(" ", "\xa0"),
    "bom": TLE.encode("utf-8-sig"),
    "utf-16": TLE.encode("utf-16"),
    "code page": f"Bahndaten für Köln\n\n{TLE}".encode("cp1252"),
    "json": json.dumps([OMM]),
    "quoted numbers": json.dumps([{key: str(value) for key, value in OMM.items()}]),
    "satnogs": json.dumps([{"tle0": NAME, "tle1": ONE, "tle2": TWO}]),
    "gpredict": f"[Satellite]\nNAME={NAME}\nTLE1={ONE}\nTLE2={TWO}\n",
    "csv": as_csv(),
    "csv with a title": "My satellites\n\n" + as_csv(),
    "spreadsheet csv": as_csv(";", ","),
    "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items()),
    "xml": "<ndm><omm><body><segment>"
    + "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
    + "</segment></body></omm></ndm>",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_orbit(load, form):
    (found,) = load(FORMS[form])
    assert found.norad_id == 20437 and found.epoch_s == pytest.approx(1797811200, abs=1e-3)
    assert found.orbit == pytest.approx((14.27969149, 0.0001, 98.75, 60, 0, 0, 0))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("celestrak-active.tle", 15_814),
        ("celestrak-stations.tle", 27),
        ("celestrak-stations.csv", 27),
        ("celestrak-stations.json", 27),
    ],
)
def test_real_files_are_read_whole(field_data, name, count):
    catalog = load_elements(field_data / "elements" / name)
    assert (len(catalog), catalog.problems) == (count, [])


def test_every_real_file_is_read_without_complaint(field_data):
    for path in (field_data / "elements").iterdir():
        catalog = load_elements(path)
        assert catalog and not catalog.problems, path


def test_alpha_5_and_nine_digit_numbers_are_kept(load):
    assert load(renumbered("NEW", "A0001")).find(100_001).name == "NEW"
    assert load(renumbered("LAST", "Z9999")).find("Z9999").norad_id == 339_999
    huge = load(json.dumps([OMM | {"NORAD_CAT_ID": 799_501_234}])).find(799_501_234)
    assert huge.satrec.sgp4(2461395.5, 0.1)[0] == 0


def test_a_broken_set_is_named_by_line_and_the_rest_are_used(load):
    catalog = load(renumbered("GOOD", "11111") + TLE.replace("98.7500", "98.7600"))
    assert [each.name for each in catalog] == ["GOOD"]
    with pytest.raises(InputError, match=r"line 6.*checksum"):
        catalog.find("UO-14")


def test_lines_whose_spaces_were_lost_are_read_rightly_or_refused(load):
    try:
        (found,) = load("\n".join(" ".join(line.split()) for line in TLE.splitlines()))
    except InputError as error:
        assert "line" in str(error)
    else:
        assert found.orbit == pytest.approx(UO14.orbit)


def test_the_newest_epoch_wins(load):
    older = OMM | {"EPOCH": "2026-12-01T00:00:00"}
    assert load(json.dumps([OMM, older])).find(20437).epoch_s == UO14.epoch_s


def test_an_ambiguous_name_lists_candidates_and_a_near_miss_suggests(load):
    catalog = load(renumbered("TWIN", "11111") + renumbered("TWIN", "22222") + TLE)
    with pytest.raises(InputError, match=r"11111.*22222"):
        catalog.find("twin")
    with pytest.raises(InputError, match="Did you mean UO-14"):
        catalog.find("OU-14")


def test_entities_and_huge_files_are_refused(load, tmp_path):
    with pytest.raises(InputError, match=r"(?i)entit|doctype"):
        load('<?xml version="1.0"?><!DOCTYPE ndm [<!ENTITY a "aaaa">]><ndm><omm>&a;</omm></ndm>')
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(65 << 20)
    with pytest.raises(InputError, match="64 MiB"):
        load_elements(tmp_path / "huge")


@given(
    st.sampled_from([each for each in FORMS.values() if isinstance(each, str)]),
    st.integers(0, 400),
    st.integers(0, 9),
    st.text(max_size=6),
)
def test_damage_gives_elements_or_a_message(text, at, length, junk):
    with contextlib.suppress(InputError):
        assert parse_elements(text[:at] + junk + text[at + length :], "damaged")


@pytest.mark.parametrize("text", ["37.23,-80.42", "37.23N,80.42W", "80.42W 37.23N", "37.23, -80.42, 0", "EM97sf"])
def test_a_site_is_read_in_each_notation(text):
    site = parse_site(text)
    assert (site.latitude_deg, site.longitude_deg) == pytest.approx((37.23, -80.42), abs=0.05)


@pytest.mark.parametrize(
    "content",
    [
        b"0,2.5\n90,10",
        "Horizont\r\nAz;H\xf6he\r\n0;2,5\r\n90;10\r\n".encode("cp1252"),
        "az\tel\n0\t2.5\n90\t10".encode("utf-16"),
    ],
)
def test_a_skyline_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "sky.csv").write_bytes(content)
    assert read_skyline(tmp_path / "sky.csv") == ((0, 2.5), (90, 10))


@pytest.mark.parametrize("row", ["0,NaN", "0;about 3", "1O,5"])
def test_a_slip_in_a_skylines_first_row_is_not_taken_for_a_heading(tmp_path, row):
    (tmp_path / "sky.csv").write_text(f"az,el\n{row}\n90,10\n")
    with pytest.raises(InputError, match="line 2"):
        read_skyline(tmp_path / "sky.csv")


def test_a_stray_byte_leaves_the_rest_of_a_name_alone(load):
    assert load("Köln-".encode() + b"\xe9\n" + f"{ONE}\n{TWO}".encode()).find(20437).name == "Köln-é"

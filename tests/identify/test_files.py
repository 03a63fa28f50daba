import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.errors import InputError
from gsd.identify.evidence import Log, Measured
from gsd.identify.files import read_measurements, read_sites
from gsd.orbit.site import Site

TIME_S = 1797854400 + 43.2
FORMS = [
    "61395.5005\t 437150000.500\t  10.072\t4171",
    "61395,5005 437150000,5 10,072 4171",
    "# MJD Hz\n61395.5005,437150000.5,10.072,4171",
    "Pass of 21 December\n\ntime,frequency\n2026-12-21T12:00:43.2Z,437150000.5\n,,\n",
    "2026-12-21 12:00:43.2,437150000.5",
    "2026-12-21 12:00:43.2 437150000.5",
    "Frequency (MHz);Time (UTC);Note\n437,1500005;21.12.2026 12:00:43,2;weak",
    "date,time,freq_khz\n2026/12/21,13:00:43.2+01:00,437150.0005",
    '"21 Dec 2026 12:00:43.2","437,150,000.5"',
    "2026-12-21T12:00:43.2Z,437150000.5 hz",
    "1797854443.2,437.1500005 MHz",
]


def read(tmp_path, text):
    (tmp_path / "heard").write_text(text)
    return read_measurements(tmp_path / "heard", lambda number: number)


@pytest.mark.parametrize("text", FORMS)
def test_every_form_gives_the_same_point(tmp_path, text):
    (point,) = read(tmp_path, text)
    assert point[:2] == pytest.approx((TIME_S, 437150000.5), abs=1e-3, rel=0)
    assert point.site == (4171 if "4171" in text else None)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-12-21T12:00:43Z,-1200", "not its shift"),
        ("2026-12-21T12:00:43Z,43715O000", "not a frequency"),
        ("6I395.5005,437150000", "not a date"),
        ("2026-12-21 12:00,437150000", "no seconds"),
        ("01/02/2026 12:00:43,437150000", "month first"),
        ("#DIV/0!,437150000", "not a date"),
        ("46377.5,437150000", "no MJD"),
        ("2026-12-21T12:00:43Z", "too few columns"),
        ("2026-12-21T12:00:43Z,437,150", "decimal"),
    ],
)
def test_a_slip_is_named_by_its_line(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"heard, line 2: .*{cause}"):
        read(tmp_path, f"time,frequency\n{row}\n")


@pytest.mark.parametrize("row", ["4171 CB 52.8 -6.3 10 A. Name", "4171;CB;52,8;-6,3;10", "4171,52.8N,6.3W,10m"])
def test_sites_are_read_in_each_form(tmp_path, row):
    (tmp_path / "sites").write_text(f"No ID Latitude Longitude Elev\n{row}\n")
    assert read_sites(tmp_path / "sites") == {4171: Site(52.8, -6.3, 10)}


@given(st.sampled_from(FORMS), st.integers(0, 70), st.integers(0, 5), st.text(max_size=4))
def test_damage_gives_points_or_a_message(tmp_path, text, at, length, junk):
    with contextlib.suppress(InputError):
        assert all(1e7 < each.frequency_hz < 1e11 for each in read(tmp_path, text[:at] + junk + text[at + length :]))
    with contextlib.suppress(InputError):
        assert read_sites(tmp_path / "heard")


def test_the_daemons_log_outlives_a_power_cut_and_is_a_file_of_measurements(tmp_path):
    rows = [Measured(1797854400.0 + second, 437150000.0 + second) for second in range(3)]
    Log(tmp_path, Measured).write(rows[:2])
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-6])
    assert Log(tmp_path, Measured).rows == (rows[0],)
    Log(tmp_path, Measured).write(rows[2:])
    assert [each[:2] for each in read_measurements(path, lambda _: None)] == [rows[0], rows[2]]

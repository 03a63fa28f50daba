import contextlib
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.api.commands import Point, Skip
from gsd.errors import InputError
from gsd.link.antennas import read_pattern
from gsd.orbit.site import read_skyline
from gsd.paths import shipped
from gsd.times import format_time, parse_time
from gsd.typed import Unreadable
from gsd.typed.call_signs import read_call_sign, read_recipients
from gsd.typed.moments import read_moment, read_zone
from gsd.typed.places import read_place
from gsd.typed.quantities import read_quantity, satellite_mhz

NOW_S = parse_time("2026-12-21T23:30:00Z")


@pytest.mark.parametrize(
    ("place", "texts"),
    [
        ((48.1, 11.6, 0), "48°06'N 11°36'E|48,1 11,6|(48.1, 11.6)|48,1; 11,6|48,1, 11,6|N 48° 06′ E 011° 36′"),
        ((48.1, 11.6, 0), "48 06 N 11 36 E|11.6E 48.1N|48,1N,11,6E|48.1° N, 11.6° E|48°6'0\"N11°36'0''E|48:06 11:36"),
        ((48.1, 11.6, 520), "48.1, 11.6, 520 m|48,1 11,6 520|48.1,11.6 520m|48°06'N 11°36'E 520 m|N48.1 E11.6 520"),
        ((-0.5, -80.5, 304.8), "0°30'S 80°30'W 1000 ft|-0°30' −80°30' 304.8|-.5,-80.5,304.8|-0.5 W80.5 304.8"),
        ((48, 11, 520), "48,11,520|48 11 520|48,11 520 m|48, 11, 520|N48 E11 520"),
        ((48.5, 11, 520), "JN58 520 m|jn58,520|JN 58 520"),
        ((48 + 3.5 / 24, 11.625, 0), "JN58td|jn58 td|JN 58 TD"),
    ],
)
def test_places(place, texts):
    for text in texts.split("|"):
        assert read_place(text) == pytest.approx(place), text


@pytest.mark.parametrize(
    "text", ["48,1 11", "48,1,11,6", "-48S 11E", "48N 11N", "48°61'N 11°E", "48", "48 06 11 36", "48,1 11,6 1,200 m"]
)
def test_a_place_in_doubt_is_refused(text):
    with pytest.raises(Unreadable):
        read_place(text)


@given(st.integers(-89_9999, 89_9999), st.integers(-179_9999, 179_9999), st.sampled_from([" ", ", ", "; "]))
def test_any_place_reads_the_same_in_every_spelling(north, east, gap):
    def minutes(value, letters):
        return f"{abs(value) // 10000}°{abs(value) % 10000 * 0.006:.3f}'{letters[value < 0]}"

    for text in (f"{north / 1e4:.4f}{gap}{east / 1e4:.4f}", minutes(north, "NS") + gap + minutes(east, "EW")):
        for spelt in (text, text.replace(".", ",")):
            assert read_place(spelt) == pytest.approx((north / 1e4, east / 1e4, 0))


@pytest.mark.parametrize(
    ("moment", "texts"),
    [
        ("2026-12-21T08:30:00Z", "2026-12-21 08.30|2026-12-21 8:30 UTC|2026/12/21 8:30|8:30|21.12.2026 8h30"),
        ("2026-12-21T08:30:00Z", "2026-12-21 09:30 europe/berlin|21 Dec 2026 9:30 UTC+1|2026-12-21 3:30 -05:00"),
        ("2026-12-21T08:30:00Z", "20261221T083000Z|2026-12-21t08:30z|Today at 8:30 am|2026/12/21 9:30+01:00"),
        ("2026-12-21T00:00:00Z", "today|2026/12/21|2026-12-21|Dec 21, 2026|2026-12-21 UTC"),
        ("2026-12-21T23:30:00Z", "Now|today 0:30 Europe/Berlin"),
        ("2026-12-22T20:00:00Z", "tomorrow 8pm"),
    ],
)
def test_times(moment, texts):
    for text in texts.split("|"):
        assert format_time(read_moment(text, NOW_S).time_s) == moment, text


@pytest.mark.parametrize(
    "text",
    [
        *("2026-12-21T08.30", "2026-12-21 08:30.5", "2026-12-21+01:00", "01/02/2026", "2026-12-21 8:30 EST", "21.12"),
        *("2026-10-25 02:30 Europe/Berlin", "2026-12-21 25:00", ""),
    ],
)
def test_a_time_in_doubt_is_refused(text):
    with pytest.raises(Unreadable):
        read_moment(text, NOW_S)


def test_zones():
    hours = {"europe/berlin": 1, "UTC+1": 1, "+01:00": 1, "GMT−3:30": -3.5, "new york": -5, "Etc/GMT+1": -1, "utc": 0}
    winter = datetime(2026, 12, 21, tzinfo=UTC)
    assert {text: winter.astimezone(read_zone(text)).utcoffset().total_seconds() / 3600 for text in hours} == hours


def test_quantities():
    for text in ("145.825 MHz", "145,825", "145825 kHz", "145.825.000 Hz", "145 825 000 hz", "0.145825GHz"):
        assert read_quantity(text, "mhz") == 145.825
    assert [read_quantity(text, "deg") for text in ("7,5", "7.5°", "7°30'", "7.5 deg")] == [7.5] * 4
    assert read_quantity("90 min", "h") == 1.5
    for text, unit, cause in (("1,500", "km", "1500 or 1.500"), ("5 m", "deg", "unit"), ("1e999", "s", "number")):
        with pytest.raises(Unreadable, match=cause):
            read_quantity(text, unit)


@pytest.mark.parametrize(
    ("mhz", "hint"),
    [(145825, "kHz, write 145.825"), (1.296, "GHz, write 1296"), (435103000, " Hz, write 435.103"), (29450, "29.45")],
)
def test_a_frequency_in_another_unit_is_told_so(mhz, hint):
    with pytest.raises(Unreadable, match=hint):
        satellite_mhz(mhz)


def test_call_signs_and_recipients():
    assert read_call_sign(" qØabc – 7 ") == "Q0ABC-7"
    assert [read_recipients(text) for text in ("all", "q0aaa, q0bbb@home")] == ["ALL", "Q0AAA, Q0BBB@HOME"]
    for text in ("not a call!", "not a call", ",", "Иван"):
        with pytest.raises(Unreadable, match="not a recipient"):
            read_recipients(text)


@given(st.text("0123456789 .,:;/-+°'\"NSEWTZmhe", max_size=24) | st.text(max_size=8))
def test_any_text_is_read_or_refused_in_words(text):
    for read in (read_place, read_moment, read_call_sign, read_recipients, lambda text: read_quantity(text, "deg")):
        with contextlib.suppress(Unreadable):
            read(text)


def test_commands_from_the_page_use_the_same_readers():
    point = Point.model_validate_json('{"azimuth_deg": "10°", "elevation_deg": "7,5"}')
    assert (point.azimuth_deg, point.elevation_deg) == (10, 7.5)
    assert Skip(satellite="ISS", time="2026/12/21 23:30 UTC").time.timestamp() == NOW_S
    with pytest.raises(ValueError, match="timezone"):
        Skip(satellite="ISS", time="2026-12-21T23:30")


@pytest.mark.parametrize(
    "text",
    [
        "elevation,azimuth\n5,0\n12,80\n",
        "Roof\n\nEl (°);Az (°);Note\n5;0;tree\n12,0;80\n",
        "# elevation_deg azimuth_deg\n5 0\n12 80\n",
        "point,Azimuth [deg],Elevation [deg]\nA,0,5\n2,80,12\n",
        "Elevation by azimuth\n0,5\n80,12\n",
        "Höhe,Azimut\n5,0\n12,80\n",
    ],
)
def test_a_skylines_columns_go_by_their_names(tmp_path, text):
    (path := tmp_path / "skyline.csv").write_text(text)
    assert read_skyline(path) == ((0, 5), (80, 12))


def test_a_patterns_columns_go_by_their_names_and_a_column_with_no_name_is_not_guessed_at(tmp_path):
    (path := tmp_path / "table.csv").write_text("gain_dbi,angle_deg\n12,0\n3,40\n")
    assert read_pattern(path).at(40) == 3
    path.write_text(",azimuth,elevation\n0,0,5\n1,80,12\n")
    with pytest.raises(InputError, match="line 2"):
        read_skyline(path)


@pytest.mark.parametrize("text", ["NaN,5\n1,2", "1,2\n#DIV/0!,5", "az,el\nabout 0,5\n1,2"])
def test_a_row_with_a_spoilt_number_is_not_taken_for_a_title_or_a_comment(tmp_path, text):
    (path := tmp_path / "skyline.csv").write_text(text)
    with pytest.raises(InputError, match="is not 2 numbers"):
        read_skyline(path)


def test_flags_use_the_same_readers_and_say_how_a_start_was_read(gsd):
    def passes(site, start, *flags):
        return gsd("passes", "--elements", shipped("config/uo-14.tle"), "--site", site, "--start", start, *flags)

    usual = passes("48.1,11.6", "2026-12-21T08:30Z", "--min-elevation", "7.5", "--format", "json", "--tz", "UTC+1")
    typed = passes("48,1 11,6", "2026-12-21 08.30", "--min-elevation", "7,5°", "--format", "JSON", "--tz", "berlin")
    assert json.loads(usual.stdout) and typed.stdout == usual.stdout
    assert "read as UTC, which is 2026-12-21 09:30 in Europe/Berlin" in typed.stderr and not usual.stderr

import csv
import io
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from gsd.orbit.site import Site
from gsd.paths import shipped
from gsd.rehearsal.stage import UO14
from gsd.times import parse_time
from tests import oracle

WINDOW = ("--start", "2026-12-21T00:00:00Z")
SKY = ("--elements", shipped("config/uo-14.tle"), "--site", "37.23,-80.42,634", *WINDOW)
BASE = ("-c", shipped("config/base.toml"), *WINDOW)


def rows(result):
    return json.loads(result.stdout)


def test_passes_are_the_same_in_json_and_csv_and_gain_the_link_with_a_config(gsd):
    plain = rows(gsd("passes", *SKY, "--format", "json"))
    as_csv = list(csv.DictReader(io.StringIO(gsd("passes", *SKY, "--format", "csv").stdout)))
    assert len(plain) == 6 and [(each["aos"], float(each["duration_s"])) for each in as_csv] == [
        (each["aos"], each["duration_s"]) for each in plain
    ]
    linked = rows(gsd("passes", *BASE, "--format", "json"))
    assert linked[1].items() > plain[1].items() and 900_000 < linked[1]["capacity_bytes"] < 930_000


def test_table_rows_agree_with_skyfield_at_the_times_that_they_show(gsd):
    found = rows(
        gsd(
            "table",
            "uo-14",
            *SKY,
            "--passes",
            2,
            "--step",
            20,
            "--downlink",
            437e6,
            "--uplink",
            145.9e6,
            "--format",
            "json",
        )
    )
    column = {name: np.array([row[name] for row in found]) for name in found[0]}
    azimuth_deg, elevation_deg, _, rate_km_s = oracle.seen(
        oracle.from_elements(UO14), Site(37.23, -80.42, 634), list(map(parse_time, column["time"]))
    )
    assert (
        set(column["pass"]) == {1, 2}
        and np.abs([column["azimuth_deg"] - azimuth_deg, column["elevation_deg"] - elevation_deg]).max() < 0.02
    )
    assert np.abs(column["downlink_hz"] - 437e6 * (1 - rate_km_s / 299_792.458)).max() < 3
    assert np.abs(column["uplink_hz"] - 145.9e6 / (1 - rate_km_s / 299_792.458)).max() < 1


def test_with_a_config_every_table_row_has_margins_and_the_rotor(gsd):
    found = rows(gsd("table", 20437, *BASE, "--format", "json"))
    assert len(found) > 800 and all(
        None not in row.values() and -180 <= row["rotor_azimuth_deg"] <= 180 for row in found
    )


def test_a_hostile_name_stays_text_in_every_format(gsd, tmp_path):
    name = '=cmd|"x",<script>;\x1b[2J'
    (tmp_path / "evil.json").write_text(json.dumps([UO14.to_omm() | {"OBJECT_NAME": name}]))
    sky = ("passes", "--elements", "evil.json", *SKY[2:])
    assert next(csv.DictReader(io.StringIO(gsd(*sky, "--format", "csv").stdout)))["name"].startswith('\'=cmd|"x",')
    assert "\x1b" not in gsd(*sky, "--plot", "sky.svg").stdout
    assert any("<script>" in (node.text or "") for node in ElementTree.parse(tmp_path / "sky.svg").iter())
    calendar = gsd(*sky, "--format", "ics").stdout
    assert (
        calendar.count("BEGIN:VEVENT") == 6 and r"\,<script>\;" in calendar and "DTSTART:20261221T032438Z" in calendar
    )


def test_the_table_for_people_is_in_their_time_zone(gsd):
    assert "2026-12-20 22:24:38" in gsd("passes", *SKY, "--tz", "America/New_York").stdout


def test_a_terminal_that_lacks_a_letter_is_no_reason_to_fail(gsd):
    assert "Start at 0?" in gsd("study", "rate", "--days", 5, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


def test_old_elements_get_a_warning(gsd):
    assert "365 days old" in gsd("passes", *SKY[:4], "--start", "2027-12-21").stderr


def test_the_schedule_says_why_a_pass_is_left_out(gsd, tmp_path):
    text = shipped("config/portable.toml").read_text().replace("uo-14.tle", str(shipped("config/uo-14.tle")))
    (tmp_path / "gsd.toml").write_text(text.replace("daily_budget_wh = 20", "daily_budget_wh = 5"))
    assert all(each["capacity_bytes"] > 0 for each in rows(gsd("schedule", *WINDOW, "--format", "json")))
    assert "energy goes to better minutes" in gsd("schedule", *WINDOW).stdout


def test_elements_shows_ages_and_sources(gsd):
    (row,) = rows(gsd("elements", *BASE[:2], "--format", "json"))
    assert (row["name"], row["epoch"]) == ("UO-14", "2026-12-21T00:00:00Z") and row["source"].endswith("uo-14.tle")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("passes", "OU-14", *SKY), "Did you mean UO-14"),
        (("passes", *SKY, "--site", "north"), "not a site"),
        (("passes", *SKY, "--start", "01/02/2026"), "day or the month"),
        (("passes", *SKY, "--hours", "nan"), "--hours"),
        (("passes", *SKY, "--tz", "Mars"), "not a time zone"),
        (("passes", "--elements", "absent.tle", *SKY[2:]), "absent.tle"),
        (("table", "UO-14", *SKY, "--downlink", "435.1"), "hertz"),
        (("budget",), "gsd init"),
        (("demo", "--speed", "fast"), "--speed"),
        (("replay", shipped("config/base.toml")), "no AX.25 frame"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(gsd, arguments, message):
    assert message in gsd(*arguments, code=2).stderr


def test_passes_loads_nothing_that_it_does_not_need():
    command = [sys.executable, "-X", "importtime", "-m", "gsd", "passes", *map(str, SKY)]
    loaded = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "sgp4" in loaded and not loaded & {"pydantic", "skyfield", "rich", "asyncio", "matplotlib"}

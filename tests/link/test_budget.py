import json

import numpy as np
import pytest

from gsd.errors import InputError
from gsd.link.antennas import read_pattern
from gsd.link.modem import frame_loss, mistuning_loss_db
from gsd.link.sight import slant_range_km
from gsd.paths import shipped
from gsd.plan.table import build_table
from gsd.rehearsal import stage


@pytest.mark.parametrize(
    ("name", "way", "carrier_dbw", "noise_dbw", "margin_db"),
    [
        ("base", "uplink", -128.81, -150.97, 8.84),
        ("portable", "uplink", -134.22, -150.97, 3.43),
        ("base", "downlink", -140.19, -164.14, 9.39),
        ("portable", "downlink", -147.36, -162.23, 0.30),
    ],
)
def test_the_reference_stations_have_neumeisters_margins(gsd, name, way, carrier_dbw, noise_dbw, margin_db):
    output = gsd(
        "budget", "-c", shipped(f"config/{name}.toml"), "--altitude-km", 800, "--elevation", 10, "--format", "json"
    )
    terms = json.loads(output.stdout)[way]
    assert [terms["carrier_dbw"], terms["noise_dbw"], terms["margin_db"]] == pytest.approx(
        [carrier_dbw, noise_dbw, margin_db], abs=0.1
    )


def test_frame_loss_by_margin():
    assert frame_loss([-2, -1, 0, 1, 2], 274) == pytest.approx([0.955, 0.588, 0.171, 0.027, 0.0024], rel=0.03)


def test_loss_by_mistuning():
    assert mistuning_loss_db([500, 2400, 4157, 8000]) == pytest.approx([0.06, 1.25, 3.0, 6.72], abs=0.02)


def test_cakajs_ranges_without_his_misprints():
    assert slant_range_km([600, 800, 1200, 600, 700], [0, 10, 30, 80, 10]) == pytest.approx(
        [2831, 2367, 1999, 608, 2155], abs=1
    )


def test_an_overhead_pass_fades_for_under_a_minute():
    config = stage.station()
    pass_ = stage.pass_near(config, 90)
    table = build_table(config, config.satellite[0], stage.UO14, pass_.aos_s, pass_.los_s)
    faded_s = table.time_s[table.downlink_margin_db < 0]
    assert 5 < len(faded_s) < 60 and np.abs(faded_s - pass_.tca_s).max() < 30
    assert not table.usable[table.row_at(pass_.tca_s)]


def test_a_pattern_file_is_interpolated_and_a_bad_one_named(tmp_path):
    (path := tmp_path / "beam.csv").write_text("angle;gain\n0;12,5\n20;6,5\n")
    assert read_pattern(path).at(10) == 9.5 and read_pattern(path).beamwidth_deg == pytest.approx(20, abs=0.2)
    path.write_text("0,12\n20,x\n")
    with pytest.raises(InputError, match=r"beam\.csv, line 2"):
        read_pattern(path)

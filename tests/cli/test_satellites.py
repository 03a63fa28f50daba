import json
import os
import pty

import pytest

from gsd.config.load import load_config
from gsd.orbit.catalog import load_elements
from gsd.paths import shipped
from tests.processes import wait_for


def test_the_usual_names_are_found_in_celestraks_elements(field_data):
    catalog = load_elements(field_data / "elements/celestrak-active.tle")
    assert [catalog.find(each).norad_id for each in ("ISS", "ao-91", "PO-101", "QO100")] == [25544, 43017, 43678, 43700]


def test_from_an_empty_folder_to_a_transponders_table(gsd, tmp_path, field_data):
    listed = ("--catalogue", field_data / "catalogue")
    elements = field_data / "elements/celestrak-active.tle"
    gsd("init", "--site", "JO62qm", "--elements", elements, "--sat", "SO-50", "--sat", 25544, *listed)
    path = tmp_path / "gsd.toml"
    before, config = path.read_text(), load_config(path)
    assert [each.norad_id for each in config.satellite] == [27607, 25544] and config.schedule.objective == "fair"
    assert "Did you mean RS-44" in gsd("add", "AO-73", "RS-444", *listed, code=2).stderr and path.read_text() == before
    told = gsd("add", "rs44", "ISS", *listed).stdout
    assert "inverting" in told and "Mode U - Beacon" in told and "ISS is there already" in told

    flags = ("--downlink", 435_620_000, "--start", "2026-06-19", "--step", 60, "--format", "json")
    for row in json.loads(gsd("table", "RS-44", *flags).stdout):
        factor = 1 - row["range_rate_km_s"] / 299_792.458
        assert (row["downlink_hz"] / factor, row["uplink_hz"] * factor) == pytest.approx((435.62e6, 145.985e6), abs=1)
    gsd("remove", "DOSAAF-85")
    assert path.read_text() == before


def test_init_reads_a_list_and_a_port_as_typed_and_offers_bands_that_end_at_146_mhz(gsd, tmp_path):
    flags = ("--site", "JO62qm", "--elements", shipped("config/uo-14.tle"), "--catalogue", "none")
    done = gsd("init", "SO-50,RS-44", *flags, "--tnc", "localhost 8001", "--radio", "IC-9700")
    assert "IC-9700 does not exist" in done.stderr and "needs rigctld" in done.stdout
    path = tmp_path / "gsd.toml"
    path.write_text(path.read_text().replace("# transmit_bands_mhz", "transmit_bands_mhz"))
    config = load_config(path)
    assert config.tnc.port == "tcp://localhost:8001"
    assert config.radio.transmit_bands_mhz == ((145.845, 145.855), (145.93, 146.0))


def test_adding_leaves_a_stations_bands_and_objective_and_frames_queue_with_no_daemon(gsd, tmp_path):
    text = shipped("config/base.toml").read_text().replace("uo-14.tle", str(shipped("config/uo-14.tle")))
    (path := tmp_path / "gsd.toml").write_text(text)
    warned = gsd("add", "AO-91").stderr
    assert all(each in warned for each in ("only the receiver is tuned", "no elements for AO-91", '"fair"'))
    assert path.read_text().startswith(text)
    assert "Frame 1 is queued" in gsd("frame", "hello", "--via", "ARISS, wide2-1").stdout
    assert "CQ,ARISS,WIDE2-1 UI: hello" in gsd("frame", "--list").stdout
    gsd("frame", "--cancel", 1)
    assert "No frame 1" in gsd("frame", "--cancel", 1, code=2).stderr


def test_track_runs_the_station_if_none_does_and_add_has_it_reload(gsd, live, spawn):
    station = live(start=False, schedule='quiet_hours = ["00:00-12:00", "12:00-24:00"]')
    spawn("gsd", "track", "simsat", "-c", station.config)
    wait_for(lambda: station.status()["state"]["activity"] == "contact")
    assert "+200 Hz on the downlink" in gsd("tune", "--trim", 200, "-c", station.config).stdout
    assert "reading the config again" in gsd("add", "SO-50", "-c", station.config).stdout
    wait_for(lambda: station.status()["state"]["station"]["satellites"] == ["SIMSAT", "SO-50"])
    wait_for(lambda: station.status()["track"]["tuned"]["offset_hz"] == 200)


def test_on_a_terminal_add_asks_and_a_station_with_no_satellite_gets_the_fair_objective(gsd, tmp_path):
    (path := tmp_path / "gsd.toml").write_text('[station]\nlocator = "EM97"  # home')
    ours, theirs = pty.openpty()
    os.write(ours, b"9\n2\n")
    assert "from 1 to 2" in gsd("add", "AO-73", stdin=theirs).stderr
    os.close(ours)
    os.close(theirs)
    config = load_config(path)
    assert (config.satellite[0].bit_rate, config.schedule.objective) == (1200, "fair") and "# home" in path.read_text()

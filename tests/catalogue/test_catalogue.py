import contextlib
import http.server
import json
import threading
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.catalogue.choice import Choice, candidates
from gsd.catalogue.own_table import OWN_TABLE
from gsd.catalogue.satnogs import catalogue_of, parse_records
from gsd.catalogue.sources import open_catalogue
from gsd.config.editing import entry_text
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError

DAY_S = 86400
SATELLITE = {
    "sat_id": "A",
    "norad_cat_id": 99001.0,
    "norad_follow_id": 70001.0,
    "name": "OURSAT",
    "names": "XO-1, Q0SAT",
}
BEACON = {"sat_id": "A", "norad_cat_id": 99001, "downlink_low": 437_000_000, "mode": "GMSK", "baud": 9600.0}


@pytest.fixture(scope="module")
def satnogs(field_data):
    return open_catalogue([str(field_data / "catalogue")], field_data, 0, pytest.fail)


def entry(catalogue, name, wanted=None, has_tnc=False):
    satellite = catalogue.find(name)
    choice = Choice(satellite, candidates(satellite, wanted, has_tnc)[0], name, wanted is not None)
    return SatelliteConfig.model_validate(choice.settings(()))


USUAL = {
    "iss": (25544, 437.8, 145.99, "FM", "FM", 67.0, None),
    "SO-50": (27607, 436.795, 145.85, "FM", "FM", 67.0, None),
    "ao91": (43017, 145.96, 435.25, "FM", "FM", None, None),
    "PO-101": (43678, 145.9, 437.5, "FM", "FM", 141.3, None),
    "IO-86": (40931, 435.88, 145.88, "FM", "FM", 88.5, None),
    "RS-44": (44909, 435.64, 145.965, "USB", "LSB", None, 60),
    "funcube-1": (39444, 145.96, 435.14, "USB", "LSB", None, 20),
    "AO-07": (7530, 145.95, 432.15, "USB", "LSB", None, 50),
    "JO-97": (43803, 145.865, 435.11, "USB", "LSB", None, 20),
    "QO-100": (43700, 10489.6975, 2400.1975, "USB", "USB", None, 95),
}


@pytest.mark.parametrize("name", USUAL)
@pytest.mark.parametrize("source", ["satnogs", "own"])
def test_it_takes_what_an_amateur_would(request, source, name):
    got = entry(OWN_TABLE if source == "own" else request.getfixturevalue("satnogs"), name)
    told = got.norad_id, got.downlink_mhz, got.uplink_mhz, got.modulation, got.sending_modulation
    assert (*told, got.tone_hz, got.passband_khz) == USUAL[name] and got.is_by_ear


def test_a_tnc_gets_the_digipeater_and_words_choose_among_the_rest(satnogs):
    assert (entry(satnogs, "ISS", has_tnc=True).downlink_mhz, entry(satnogs, "ISS", "aprs").bit_rate) == (145.825, 1200)
    assert entry(satnogs, "ISS", "437.55").transmitter == "Mode U - SSTV - Robot-36"
    assert entry(satnogs, "AO-73", "telemetry").carries_bytes and not entry(satnogs, "FO-29", "beacon").carries_bytes
    assert entry(satnogs, "MO-122").downlink_mhz == 435.8
    with pytest.raises(InputError, match=r"(?s)No transmitter.*Linear"):
        entry(satnogs, "AO-73", "sstv")
    with pytest.raises(InputError, match="re-entered"):
        entry(satnogs, "AO-92")
    with pytest.raises(InputError, match=r"Did you mean SO-50 \(27607\)"):
        satnogs.find("S0-50")


def test_every_transmitter_in_the_catalogue_makes_a_valid_entry(satnogs):
    choices = [Choice(each, own, "", True) for each in satnogs.satellites for own in each.transmitters]
    assert len(choices) > 2700
    for choice in choices:
        SatelliteConfig.model_validate(choice.settings(()))


_ANY = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(),
    st.text(max_size=80),
    st.lists(st.none(), max_size=1),
    st.floats(1e8, 5e8),
)
_KEYS = "sat_id norad_cat_id norad_follow_id name names description mode uplink_mode"
_KEYS += " baud invert uplink_low uplink_high downlink_high downlink_drift"
_CHANGES = st.dictionaries(st.sampled_from(_KEYS.split()), _ANY)


@given(_CHANGES, _CHANGES)
def test_any_record_is_refused_or_makes_an_entry_that_reads_back(satellite, transmitter):
    with contextlib.suppress(InputError):
        records = parse_records(json.dumps([SATELLITE | satellite, BEACON | transmitter]), "test")
        for each in catalogue_of(records, "test").satellites:
            for own in each.transmitters:
                settings = Choice(each, own, "", True).settings(())
                SatelliteConfig.model_validate(settings)
                assert tomllib.loads(entry_text(settings)) == {"satellite": [settings]}


@pytest.fixture
def server():
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(served.bodies[self.path.split("/")[1]].encode())

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.url = [], f"http://127.0.0.1:{served.server_port}"
        served.bodies = {"satellites": json.dumps([SATELLITE]), "transmitters": json.dumps([BEACON])}
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


@pytest.mark.parametrize("broken", ["<html>Maintenance</html>", '[{"downlink_low": 4', "[]", json.dumps([SATELLITE])])
def test_it_is_downloaded_seldom_and_a_broken_one_leaves_the_last_good_one(server, tmp_path, broken):
    warnings = []

    def found(day):
        return open_catalogue([server.url], tmp_path, day * DAY_S, warnings.append).find("xo-1").norad_id

    assert (found(1), found(6), len(server.asked), warnings) == (70001, 70001, 2, [])
    server.bodies["transmitters"] = broken
    assert (found(9), found(9.01), len(server.asked)) == (70001, 70001, 4)
    assert "last good copy" in warnings[0]


def test_with_no_copy_and_no_answer_our_own_table_does(server, tmp_path):
    server.bodies["satellites"], warnings = "", []
    for _ in range(2):
        assert open_catalogue([server.url], tmp_path, DAY_S, warnings.append) is OWN_TABLE
    assert len(server.asked) == 1 and "own table" in warnings[1]

import contextlib
import csv
import io
import json
import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gsd.packet.ax25 import decode, ui_frame
from gsd.store.captures import Heard, append_capture, capture_path
from gsd.store.database import StoreError
from gsd.store.telemetry import Sample, TelemetryStore
from gsd.telemetry import decoder
from gsd.telemetry.text import HEARD_BACK, aprs_position_deg, text_of
from tests.telemetry.teams import beacon, write_decoder

START_S = 1_800_000_000


def test_a_decoder_that_hangs_or_crashes_is_started_again_and_at_last_given_up(tmp_path, monkeypatch):
    with contextlib.closing(decoder.Decoder(write_decoder(tmp_path))) as own:
        with pytest.raises(decoder.Misfit, match="requested 2 bytes"):
            own.decode(b"B")
        with monkeypatch.context() as patch, pytest.raises(decoder.DecoderError, match="no answer"):
            patch.setattr(decoder, "_FRAME_S", 0.1)
            own.decode(b"H")
        assert own.decode(beacon(7400, "hi")) == {"kind": "B", "battery_mv": 7400, "note": "hi", "battery_v": 7.4}
        for frame in (b"X", b"X", b"X", beacon(1)):
            with pytest.raises(decoder.DecoderError, match="its process ended"):
                own.decode(frame)


def test_frames_lists_every_frame_whatever_the_decoder_does(gsd, tmp_path):
    own = ui_frame("Q0SIM", "APRS", b">hello", ("RS0ISS*",))
    for norad_id, frames in ((25544, [own]), (90001, [beacon(7400, "=1+1"), b"X", b"\xff", beacon(7100)])):
        heard = [Heard(START_S + at, 0, frame) for at, frame in enumerate(frames)]
        append_capture(capture_path(tmp_path / "state", norad_id, START_S), heard)
    write_decoder(tmp_path)
    (tmp_path / "gsd.toml").write_text(
        '[station]\ncallsign = "Q0SIM"\nlocator = "EM97"\nstate_dir = "state"\n'
        '[[satellite]]\nname = "Ours"\nnorad_id = 90001\ndownlink_mhz = 437\ndecoder = "beacon.py"\n'
        '[[satellite.limit]]\nfield = "battery_v"\nmin = 7\n'
    )
    rows = json.loads(gsd("frames", "--format", "json").stdout)
    assert rows[0] == {
        "time": "2027-01-15T08:00:00.000Z",
        "norad_id": 25544,
        "source": "Q0SIM",
        "to": "APRS",
        "text": f">hello ({HEARD_BACK})",
        "hex": own.hex(),
        "fields": {},
    }
    assert [row["fields"].get("battery_v") for row in rows[1:]] == [7.4, None, None, 7.1]
    wide = gsd("frames", "--sat", "ours", "--end", "2027-01-15T08:00:00Z", "--field", "*", "--format", "csv").stdout
    assert [(row["battery_mv"], row["note"]) for row in csv.DictReader(io.StringIO(wide))] == [("7400", "'=1+1")]
    missing = gsd("frames", "--decoder", "irazoo", "--format", "json")
    assert len(json.loads(missing.stdout)) == 5 and "Try irazu" in missing.stderr


def test_a_replayed_satellite_that_nothing_names_gets_no_number(gsd, field_data):
    gsd("replay", field_data / "captures/falconsat3-2018-03.kss", "--state-dir", "state")
    rows = json.loads(gsd("dir", "--state-dir", "state", "--format", "json").stdout)
    assert {row["norad_id"] for row in rows} == {None}


def test_add_names_the_catalogues_decoder_for_data_only(gsd, field_data, tmp_path):
    catalogue = ("--catalogue", field_data / "catalogue")
    gsd("init", "ISS", "UWE-4", "--site", "EM97", *catalogue)
    gsd("add", "ISS", "--transmitter", "APRS", *catalogue)
    entries = (tmp_path / "gsd.toml").read_text().split("[[satellite]]")[1:]
    assert [re.findall('decoder = "(.*)"', each) for each in entries] == [[], ["uwe4"], ["iss"]]


@pytest.mark.parametrize(
    ("to", "info"),
    [
        ("APRS", "!4903.50N/07201.75W-plain"),
        ("APRS", "@092345z3351.20S/15112.50E>timed"),
        ("APRS", "=/5L!!<*e7>7P[compressed"),
        ("S32U6T", '`d_fn"Oj/Mic-E'),
        ("T2SP0W", "`c_Vm6hk/Mic-E"),
        ("335QV4", '`(_fn"Oj/Mic-E'),
    ],
)
def test_aprs_positions_agree_with_dire_wolf(need, to, info):
    told = subprocess.run([need("decode_aprs")], input=f"Q0SIM>{to}:{info}\n".encode(), capture_output=True).stdout
    found = re.search(rb"([NS]) (\d+) ([\d.]+), ([EW]) (\d+) ([\d.]+)", told).groups()
    expected = [(int(found[at + 1]) + float(found[at + 2]) / 60) * (1 if found[at] in b"NE" else -1) for at in (0, 3)]
    assert aprs_position_deg(decode(ui_frame("Q0SIM", to, info.encode()))) == pytest.approx(expected, abs=1e-4)


@given(st.from_regex("[0-9A-Z]{6}", fullmatch=True), st.sampled_from([b"", b"`", b"!", b"=/"]), st.binary(max_size=40))
def test_any_frame_is_one_printable_line_and_only_a_repeated_one_is_heard_back(to, kind, rest):
    for source, via in (("Q0SIM", ("ARISS",)), ("Q0FAR", ("ARISS*",)), ("Q0SIM", ("ARISS*",))):
        text = text_of(data := ui_frame(source, to, kind + rest, via), decode(data), "Q0SIM")
        assert text.isprintable() and (HEARD_BACK in text) == (source == "Q0SIM" and via == ("ARISS*",))


def test_the_store_keeps_spikes_follows_a_new_number_and_stays_within_its_limits(tmp_path):
    store = TelemetryStore(tmp_path)
    assert store.latest() == {} and not store.path.exists()
    store.add(Sample(7, at // 3, at // 300, {"v": 99 if at == 1234 else 1, "pad": "x" * 200}) for at in range(3000))
    store.renumber(7, 8)
    assert len(list(store.samples(8, 0, 1000))) == 3000 and store.passes(8, 2) == [(900, 999), (800, 899)]
    assert [point[3] for point in store.series(8, "v", 0, 1000, 5)] == [1, 1, 99, 1, 1]
    store.prune(100, 10**9)
    assert next(store.samples(8, 0, 1000)).time_s == 100
    store.prune(0, 100_000)
    assert 50_000 < store.path.stat().st_size <= 100_000 and store.latest()[8]["v"] == (999, 1)
    store.prune(2000, 10**9)
    assert store.latest() == {}


def test_a_damaged_store_is_set_aside(tmp_path):
    (store := TelemetryStore(tmp_path)).path.write_bytes(b"rubbish" * 999)
    with pytest.raises(StoreError, match="damaged"):
        store.add([Sample(7, 1, 1, {"v": 1})])
    store.add([Sample(7, 1, 1, {"v": 1})])
    assert store.latest() == {7: {"v": (1, 1)}} and (tmp_path / "telemetry.damaged").exists()

import pytest

from gsd.config.load import load_config
from gsd.config.modem import ModemConfig
from gsd.errors import InputError
from gsd.paths import shipped

BASE = shipped("config/base.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "latitude_deg",
            "latitud_deg",
            r"line 7: station.latitud_deg: there is no such key. Did you mean latitude_deg\?",
        ),
        ("[rotor]", "[rotator]", r"line 20: rotator: there is no such table. Did you mean rotor\?"),
        ("37.23", "37,23", r"line 7: .*decimal point"),
        ("37.23", "137.23", r"line 7: station.latitude_deg: it must be less than or equal to 90"),
        ('"ts790"', "ts790", r"line 16: .*quotes"),
        ('"ts790"', "“ts790”", r"line 16: .*straight quotes"),
        ('"ts790"', '"ts-790"', r"line 16: radio.driver: it must be 'ts790', 'rigctld' or 'fixed'"),
        ("[[148.5, 148.6]]", "[148.5, 148.6]", r"line 18: radio.transmit_bands_mhz: .*square brackets"),
        ("[[148.5, 148.6]]", "[148.5, 148.6]", r"two sets"),
        ("[[148.5, 148.6]]", "[[148500, 148600]]", r"in kHz, write 148.5"),
        ("428.01", "145825", r"satellite.downlink_mhz: .*in kHz, write 145.825"),
        ("428.01", "428.01 MHz", r"Leave out the unit"),
        ("20437", "07530", r"zeros in front"),
        ("[[148.5, 148.6]]", "[[148.6, 148.5]]", r"\[low, high\]"),
        ("downlink_mhz = 428.01\n", "", r"line 45: satellite.downlink_mhz: this is missing"),
        ("[[satellite]]", "[satellite]", r"double brackets"),
        ("[tnc]", '[tnc]\ncallsign = "X"', r"It belongs under \[station\]"),
        ("ttyUSB2", "ttyUSB1", r"its own port"),
        ("[-180, 180]", "[180, -180]", r"from stop to stop"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_its_cure(tmp_path, old, new, message):
    (path := tmp_path / "gsd.toml").write_text(BASE.replace(old, new))
    with pytest.raises(InputError, match=rf"gsd\.toml.*{message}"):
        load_config(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_is_read_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "gsd.toml").write_bytes(BASE.replace("\n", "\r\n").replace(" = ", "\xa0= ").encode(encoding))
    config = load_config(path)
    assert config.station.position_deg == (37.23, -80.42) and config.elements.sources == (str(tmp_path / "uo-14.tle"),)


@pytest.mark.parametrize("path", sorted(shipped("config").glob("*.toml")), ids=lambda path: path.name)
def test_every_example_loads_and_none_transmits(path):
    assert load_config(path).station.callsign == "N0CALL"


def test_values_may_be_written_as_people_write_them(tmp_path):
    (path := tmp_path / "gsd.toml").write_text(
        '[station]\nlatitude_deg = "48°06\'N"\nlongitude_deg = "11,6 W"\naltitude_m = "520 m"\n'
        '[radio]\ntransmit_bands_mhz = [["145.8 MHz", 146]]\n[schedule]\ntimezone = "europe/berlin"\n'
        '[[satellite]]\nnorad_id = "07530"\ndownlink_mhz = "145825 kHz"\nmodulation = "usb"\n'
    )
    config = load_config(path)
    assert (*config.station.position_deg, config.station.altitude_m) == (48.1, -11.6, 520)
    assert config.radio.transmit_bands_mhz == ((145.8, 146),)
    (satellite,) = config.satellite
    assert (satellite.norad_id, satellite.downlink_mhz, satellite.modulation) == (7530, 145.825, "USB")


def test_check_gives_the_cause_and_only_it(gsd, tmp_path):
    (tmp_path / "gsd.toml").write_text(
        '[station]\nlocator = "EM97"\n[[satellite]]\nname = "A"\ndownlink_mhz = 145825\n'
    )
    (line,) = gsd("check", code=2).stderr.splitlines()
    assert "line 5: satellite.downlink_mhz" in line


@pytest.mark.parametrize(
    ("command", "sends"),
    [
        (["/usr/bin/gr_satellites", "AO-73"], False),
        (["sh", "-c", "socat -u UDP-RECV:7355 - |gr_satellites UWE-4"], False),
        (["direwolf", "-c", "/opt/gr_satellites/gr_satellites.conf"], True),
    ],
)
def test_gr_satellites_only_receives_in_a_shells_line_too(command, sends):
    assert ModemConfig(command=command, port=8100).sends is sends

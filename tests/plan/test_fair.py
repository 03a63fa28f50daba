import json
from collections import Counter
from itertools import pairwise

import pytest

from gsd.config.model import Config
from gsd.orbit.catalog import Catalog
from gsd.orbit.elements import Elements
from gsd.plan.changeover import changeover_s
from gsd.plan.schedule import PendingUpload, Wishes, plan_schedule
from gsd.rehearsal import stage
from gsd.station.checks import examine

START_S, DAY_S = stage.START_S, stage.DAY_S
VOICE = {"downlink_mhz": 436.795, "uplink_mhz": 145.85, "tone_hz": 67}
DATA = {"downlink_mhz": 435.1, "bit_rate": 9600}
GEO = Elements.from_orbit(35_786, 0.02, START_S, norad_id=80000, name="GEO", mean_anomaly_deg=0)


def station(entries, objective="fair", **tables):
    settings = {"station": {"locator": "EM97"}, "tnc": {"port": "/dev/null"}, "schedule": {"objective": objective}}
    settings |= {"radio": {"driver": "ts790", "port": "/dev/zero"}, "rotor": {"port": "/dev/full"}}
    return Config.model_validate(stage.merged(settings, tables) | {"satellite": entries})


def plan(orbits, each, days=2, wishes=None, **tables):
    config = station([{"norad_id": orbit.norad_id} | each(at) for at, orbit in enumerate(orbits)], **tables)
    schedule = plan_schedule(config, Catalog(orbits), START_S, START_S + days * DAY_S, wishes)
    for one, other in pairwise(schedule.contacts):
        assert other.start_s - one.end_s >= changeover_s(config) * (one.pass_ is not other.pass_) - 1e-6
    return schedule


def twins(count):
    return [Elements.from_orbit(600, 98, START_S, norad_id=90001 + at, name=f"TWIN-{at}") for at in range(count)]


@pytest.mark.parametrize("seed", range(3))
def test_in_a_crowded_sky_everyone_gets_one_of_its_best_passes_and_nobody_a_useless_one(seed):
    schedule = plan(stage.random_orbits(25, seed), lambda at: DATA if at % 2 else VOICE)
    assert min(each.pass_.max_elevation_deg for each in schedule.contacts) >= 3
    assert all(bool(each.capacity_bytes) == each.satellite.carries_bytes for each in schedule.contacts)
    for norad_id in range(90001, 90026):
        passes = [
            each.pass_ for each in (*schedule.contacts, *schedule.left_out) if each.pass_.elements.norad_id == norad_id
        ]
        third_deg = sorted(each.max_elevation_deg for each in set(passes))[-3]
        topped = [
            each
            for each in schedule.contacts
            if each.norad_id == norad_id and each.start_s <= each.pass_.tca_s <= each.end_s
        ]
        assert max(each.pass_.max_elevation_deg for each in topped) >= third_deg


def test_rivals_for_every_pass_share_them_by_priority():
    def shares(*priorities):
        contacts = plan(twins(2), lambda at: VOICE | {"priority": priorities[at]}, days=7).contacts
        return [count for _, count in sorted(Counter(each.norad_id for each in contacts).items())]

    even, uneven = shares(1, 1), shares(3, 1)
    assert abs(even[0] - even[1]) <= 1 and uneven[0] / uneven[1] == pytest.approx(3, abs=0.6)


def test_what_cannot_be_heard_is_left_out_and_says_why():
    schedule = plan(twins(1), lambda _: DATA | {"link": {"power_w": 1e-5}})
    assert not schedule.contacts and "it is too weak to be heard" in {each.reason for each in schedule.left_out}


def test_a_morse_beacon_carries_no_bytes_and_does_not_outbid_data_under_either_objective():
    contacts = plan(
        twins(2), lambda at: DATA if at else {"downlink_mhz": 145.97, "modulation": "CW"}, objective="bytes"
    ).contacts
    assert {each.norad_id for each in contacts if each.pass_.max_elevation_deg > 10} == {90002}


def test_a_geostationary_satellite_has_the_time_that_the_others_leave():
    geo = {"downlink_mhz": 10489.7, "uplink_mhz": 2400.2, "passband_khz": 95, "modulation": "USB", "priority": 5}
    shared = plan([GEO, *twins(1)], lambda at: VOICE if at else geo).contacts
    alone = plan(twins(1), lambda _: VOICE).contacts
    assert [each.start_s for each in shared if each.norad_id == 90001] == [each.start_s for each in alone]
    assert sum(each.end_s - each.start_s for each in shared) > 1.9 * DAY_S


def test_an_entry_has_its_own_mask():
    assert (
        min(
            each.pass_.max_elevation_deg
            for each in plan(twins(1), lambda _: VOICE | {"min_elevation_deg": 20}).contacts
        )
        > 20
    )


def test_a_queued_file_gets_the_first_pass_that_can_carry_it():
    files = DATA | {"uplink_mhz": 145.9, "pacsat": {"broadcast": "Q0S-11", "bbs": "Q0S-12"}}
    wishes = Wishes(uploads=(PendingUpload(1, 5000),))
    crowded = plan(twins(2), lambda at: files if at else VOICE | {"priority": 50}, wishes=wishes)
    assert crowded.contact_for(1).start_s == plan(twins(1), lambda _: files, wishes=wishes).contact_for(1).start_s


def test_on_a_battery_the_energy_goes_to_the_high_passes():
    contacts = plan(twins(1), lambda _: VOICE, energy={"daily_budget_wh": 3}).contacts
    assert contacts and min(each.pass_.max_elevation_deg for each in contacts) > 15
    assert sum(each.end_s - each.start_s for each in contacts) * 12 / 3600 <= 6


@pytest.mark.parametrize(("orbit", "fits"), [(GEO, True), (twins(1)[0], False)])
def test_the_doppler_of_an_uplink_is_that_of_its_orbit(tmp_path, orbit, fits):
    (path := tmp_path / "orbit.json").write_text(json.dumps([orbit.to_omm()]))
    entry = {"norad_id": orbit.norad_id, "downlink_mhz": 10489.54, "uplink_mhz": 2400.04}
    config = station([entry], radio={"transmit_bands_mhz": [[2400, 2400.6]]}, elements={"sources": [str(path)]})
    assert any("with Doppler" in each for each in examine(config, tmp_path)[0]) != fits

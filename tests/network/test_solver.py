from itertools import pairwise

from gsd.network.solver import plan_network
from gsd.orbit.catalog import Catalog
from gsd.plan.assignment import Announcement, Assignment, Offer, Slot
from gsd.plan.energy import Tariff
from gsd.plan.schedule import all_offers
from gsd.rehearsal import stage
from gsd.rehearsal.stage import DAY_S, START_S
from tests.network.fleets import announcements


def station(*satellites):
    offers = [
        Offer(norad_id=number, start_s=0, end_s=600, downlink_bytes=(down,) * 60, uplink_bytes=(1000,) * 60)
        for number, down in satellites
    ]
    return Announcement(changeover_s=60, offers=offers)


def test_stations_spread_over_satellites_so_that_both_can_send():
    plan = plan_network({"a": station((1, 1000), (2, 900)), "b": station((1, 1000), (2, 800))}, 0, 600, 30)
    assert [[turn.norad_id for turn in plan.assignments[name].turns] for name in "ab"] == [[2], [1]]
    assert (round(plan.volume_bytes), round(plan.alone_bytes)) == (60 * 3900, 60 * 3000) and plan.gap < 1e-3


def test_any_number_listen_and_one_sends():
    plan = plan_network({name: station((1, 1000)) for name in "abc"}, 0, 600, 30)
    assert [len(each.contacts) for each in plan.assignments.values()] == [1, 1, 1]
    assert sum(len(each.turns) for each in plan.assignments.values()) == 1


def test_the_turns_of_a_station_out_of_reach_are_not_given_away():
    turn = Slot(norad_id=1, start_s=0, end_s=300)
    earlier = {"gone": Assignment(version=1, start_s=0, end_s=600, contacts=(turn,), turns=(turn,))}
    (own,) = plan_network({"a": station((1, 1000))}, 0, 600, 30, 2, earlier).assignments["a"].turns
    assert own.start_s >= 300


def test_a_real_plan_keeps_every_rule(tmp_path):
    stations = announcements(tmp_path, 5, 8, hours=6)
    plan = plan_network(stations, START_S, START_S + 6 * 3600, 120)
    for name, own in plan.assignments.items():
        assert all(
            one.end_s + stations[name].changeover_s <= other.start_s + 0.01 for one, other in pairwise(own.contacts)
        )
        for turn in own.turns:
            assert any(
                each.norad_id == turn.norad_id and each.start_s <= turn.start_s < turn.end_s <= each.end_s
                for each in own.contacts
            )
    turns = sorted((turn.norad_id, turn.start_s, turn.end_s) for own in plan.assignments.values() for turn in own.turns)
    assert len(turns) > 10 and all(one[0] != other[0] or one[2] < other[1] for one, other in pairwise(turns))
    assert plan.alone_bytes < plan.volume_bytes <= plan.bound_bytes * 1.0001


def test_the_plan_keeps_within_each_stations_energy_budget(tmp_path):
    orbits, day = stage.random_orbits(6), (START_S // DAY_S + 1) * DAY_S
    battery = stage.fleet(tmp_path, orbits, energy={"daily_budget_wh": 30})
    configs = {"battery": battery, "mains": stage.fleet(tmp_path, orbits, station={"latitude_deg": 45})}
    stations = {
        name: Announcement(changeover_s=60, offers=all_offers(config, Catalog(orbits), day, day + DAY_S)[0])
        for name, config in configs.items()
    }
    plan, tariff = plan_network(stations, day, day + DAY_S, 30), Tariff.of(battery, battery.energy)
    used_wh = {
        name: sum(tariff.contact_j(each.end_s - each.start_s) for each in own.contacts) / 3600
        for name, own in plan.assignments.items()
    }
    assert 10 < used_wh["battery"] <= 30 < used_wh["mains"] / 2
    keyed_s = sum(sum(each.uplink_bytes) for each in stations["battery"].offers) / 1032
    assert 0 < tariff.keyed_w * keyed_s / 3600 < 30 - used_wh["battery"] + 5

from itertools import combinations, pairwise

import pytest

from gsd.orbit.catalog import Catalog
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import look
from gsd.orbit.site import site_of
from gsd.plan.changeover import changeover_s
from gsd.plan.rated_passes import rate_passes
from gsd.plan.schedule import PendingUpload, Wishes, plan_schedule
from gsd.rehearsal import stage
from gsd.rehearsal.stage import DAY_S, START_S


def rivals(folder, apart_deg=0.5, priority=10, **tables):
    """Two satellites on one orbit. The first matters more, and only the second takes uploads."""
    orbits = [
        Elements.from_orbit(
            800, 98.75, START_S, node_deg=60, mean_anomaly_deg=apart_deg * n, norad_id=n + 1, name="AB"[n]
        )
        for n in (0, 1)
    ]
    config = stage.fleet(folder, orbits, lambda n: {} if n else {"priority": priority, "pacsat": None}, **tables)
    return lambda **wishes: plan_schedule(config, Catalog(orbits), START_S, START_S + 4 * 3600, Wishes(**wishes))


@pytest.mark.parametrize("seed", range(6))
def test_it_is_never_worse_than_the_best_choice_of_whole_passes(tmp_path, seed):
    orbits = stage.random_orbits(25, seed)
    config, end_s = stage.fleet(tmp_path, orbits, lambda n: {"priority": 1 + n % 3}), START_S + 6000
    passes = [
        (
            max(each.period[0], START_S),
            each.period[1],
            each.satellite.priority
            * each.total(each.downlink_rate_bytes_s, (max(each.period[0], START_S), each.period[1]))[1][-1],
        )
        for each in rate_passes(config, Catalog(orbits), START_S, end_s)[0]
    ]
    gap_s = changeover_s(config)
    choices = (choice for count in range(1, len(passes) + 1) for choice in combinations(passes, count))
    best = max(
        sum(each[2] for each in choice)
        for choice in choices
        if all(one[1] + gap_s <= other[0] for one, other in pairwise(choice))
    )
    contacts = plan_schedule(config, Catalog(orbits), START_S, end_s).contacts
    assert all(one.end_s + gap_s <= other.start_s + 1e-6 for one, other in pairwise(contacts))
    assert sum(each.capacity_bytes * each.satellite.priority for each in contacts) >= best - 50


def test_parts_of_two_overlapping_passes_are_both_taken(tmp_path):
    first, second = rivals(tmp_path, apart_deg=25, priority=1)().contacts[:2]
    assert first.norad_id != second.norad_id and first.pass_.los_s > second.pass_.aos_s


def test_the_higher_priority_wins_and_the_other_is_told_why(tmp_path):
    schedule = rivals(tmp_path)()
    assert {each.norad_id for each in schedule.contacts} == {1}
    assert {each.reason for each in schedule.left_out} == {"A at that time is worth more"}


def test_a_deadline_takes_time_from_a_better_satellite(tmp_path):
    plan = rivals(tmp_path)
    deadline_s = plan().contacts[0].end_s
    schedule = plan(
        uploads=(
            PendingUpload(7, 50_000, deadline_s=deadline_s),
            PendingUpload(8, 9_000_000, deadline_s=deadline_s + 1),
        )
    )
    assert (
        schedule.contact_for(7).norad_id == 2 and schedule.contact_for(7).start_s < deadline_s and schedule.late == {8}
    )


def test_the_operator_forces_and_skips(tmp_path):
    plan = rivals(tmp_path)
    moment_s = plan().contacts[0].pass_.tca_s
    forced, skipped = plan(forced=((2, moment_s),)), plan(skipped=((1, moment_s),))
    assert (forced.contacts[0].norad_id, forced.contacts[0].forced) == (2, True) and "forced" in forced.left_out[
        0
    ].reason
    assert skipped.contacts[0].norad_id == 2 and "skipped" in skipped.left_out[0].reason


def test_quiet_hours_follow_the_time_zone(tmp_path):
    schedule = rivals(tmp_path, schedule={"quiet_hours": ["18:00-06:00"], "timezone": "America/New_York"})()
    assert not schedule.contacts and {each.reason for each in schedule.left_out} == {"quiet hours"}


def test_the_running_contact_is_left_alone(tmp_path):
    running = rivals(tmp_path)(skipped=((1, rivals(tmp_path)().contacts[0].pass_.tca_s),)).contacts[0]
    assert rivals(tmp_path)(running=running).contacts[0] is running


@pytest.mark.parametrize(("wishes", "most_wh"), [({}, 8), ({"used_today_wh": 5}, 3), ({"battery_wh": 2}, 2)])
def test_energy_goes_to_the_best_minutes(wishes, most_wh):
    config = stage.station("portable", energy={"daily_budget_wh": 8})
    contacts = plan_schedule(config, Catalog([stage.UO14]), START_S, START_S + DAY_S, Wishes(**wishes)).contacts
    seconds = sum(each.end_s - each.start_s for each in contacts)
    assert 0.7 * most_wh < 12 * seconds / 3600 < most_wh
    assert sum(each.capacity_bytes for each in contacts) / seconds > 900


def test_a_satellite_that_never_sets_is_worked_by_the_hour(tmp_path):
    trial = Elements.from_orbit(35_786, 0.05, START_S)
    east_deg = float(look(trial, site_of(stage.station().station), START_S).longitude_deg)
    orbit = Elements.from_orbit(35_786, 0.05, START_S, mean_anomaly_deg=-80 - east_deg)
    contacts = plan_schedule(stage.fleet(tmp_path, [orbit]), Catalog([orbit]), START_S, START_S + 3 * 3600).contacts
    assert [(each.start_s - START_S, each.end_s - START_S) for each in contacts] == [
        (0, 3600),
        (3600, 7200),
        (7200, 10800),
    ]

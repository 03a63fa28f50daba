"""What many stations would announce. Shared with bench/network.py."""

import math
import random
from collections import defaultdict

from gsd.network.solver import plan_network
from gsd.orbit.catalog import Catalog
from gsd.plan.assignment import Announcement
from gsd.plan.changeover import changeover_s
from gsd.plan.periods import STEP_S
from gsd.plan.schedule import all_offers
from gsd.rehearsal import stage

TIME_LIMIT_S = 60


def announcements(folder, stations, satellites, hours=24):
    """Base stations spread over an area the size of Europe, each with files to send."""
    orbits, chance, found = stage.random_orbits(satellites), random.Random(2), {}
    for number in range(stations):
        place = {"latitude_deg": chance.uniform(36, 66), "longitude_deg": chance.uniform(-10, 40)}
        config = stage.fleet(folder, orbits, station=place)
        offers, _ = all_offers(config, Catalog(orbits), stage.START_S, stage.START_S + hours * 3600)
        found[f"s{number}"] = Announcement(changeover_s=changeover_s(config), offers=offers)
    return found


def colliding_bytes(stations):
    """Each station plans alone, and sends all through its contacts. Of two at once, neither gets through."""
    heard, senders = 0, defaultdict(list)
    for name, own in stations.items():
        plan = plan_network({name: own}, stage.START_S, stage.START_S + stage.DAY_S, TIME_LIMIT_S)
        for slot in plan.assignments[name].contacts:
            offer = next(
                each
                for each in own.offers
                if each.norad_id == slot.norad_id and each.start_s <= slot.start_s < each.end_s
            )
            first = int(offer.start_s // STEP_S)
            for step in range(int(slot.start_s // STEP_S), math.ceil(slot.end_s / STEP_S)):
                heard += offer.downlink_bytes[step - first]
                senders[slot.norad_id, step].append(offer.uplink_bytes[step - first])
    return heard + sum(each[0] for each in senders.values() if len(each) == 1)

"""Real orbits for the benchmarks."""

import os
import random
import sys
from pathlib import Path

from gsd.orbit.catalog import load_elements


def field_data():
    if not (folder := os.environ.get("GSD_FIELD_DATA")):
        sys.exit("Set GSD_FIELD_DATA to the folder of real element files.")
    return Path(folder)


def low_orbits(count, seed=1):
    """A seeded draw from the active catalogue."""
    catalog = load_elements(field_data() / "elements/celestrak-active.tle")
    low = [each for each in catalog if 11.5 < each.orbit.mean_motion_rev_day < 15.6 and each.orbit.eccentricity < 0.05]
    return random.Random(seed).sample([each for each in low if abs(each.orbit.bstar) < 2e-3], count)

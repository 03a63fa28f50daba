"""The error at the satellite while gsd holds a place in a transponder, around the top of a high pass."""

import asyncio
import sys
import tempfile
from pathlib import Path

from gsd.clock import run_paced
from sim.radios.models import MODELS
from tests.drivers.voice_trials import AO73, RS44, measure

CASES = {"70 cm down, 1200 km": (RS44, 1200), "70 cm down, 500 km": (RS44, 500), "70 cm up, 600 km": (AO73, 600)}


async def report(models, for_s):
    async def one(number, model, case):
        entry, altitude_km = CASES[case]
        with tempfile.TemporaryDirectory() as folder:
            found = await measure(model, entry, Path(folder), for_s, altitude_km, 0.3 * number)
        (down_hz, up_hz), within = found.worst_hz, found.within.min()
        errors = f"worst {down_hz:.0f} Hz down, {up_hz:.0f} Hz up; {within:.1%} within 20 Hz"
        print(f"{model:8} {case}, {found.top.max_elevation_deg:.0f}°: {errors}")

    for case in CASES:
        await asyncio.gather(*(one(number, model, case) for number, model in enumerate(models)))


if __name__ == "__main__":
    run_paced(report(["TS-790"], 400))
    asyncio.run(report(list(MODELS), float(sys.argv[1]) if len(sys.argv) > 1 else 60))

"""The error at the satellite while gsd holds a place in a transponder, around the top of a high pass.

Radios behind rigctld run in real time, one after another, so leave the machine a free core. On a full-duplex radio
the operator transmits for the second half of the time.

    python -m bench.transponder [SECONDS [WORD...]]
"""

import asyncio
import sys
import tempfile
from pathlib import Path

import numpy as np

from gsd.clock import run_paced
from sim.radios.models import MODELS
from tests.drivers.voice_trials import AO73, RS44, following

CASES = {"70 cm down, 1200 km": (RS44, 1200), "70 cm up, 600 km": (AO73, 600), "70 cm down, 500 km": (RS44, 500)}
_LOOK_S, _SETTLE_S = 0.002, 2.0


async def report(model, case, for_s, folder):
    entry, altitude_km = CASES[case]
    spot_hz = entry["downlink_mhz"] * 1e6, entry["uplink_mhz"] * 1e6
    async with following(model, entry, folder, altitude_km, for_s / 2 + _SETTLE_S + 1) as trial:
        await asyncio.sleep(_SETTLE_S)
        if model == "TS-790" or trial.radio.satellite_mode:
            asyncio.get_running_loop().call_later(for_s / 2, setattr, trial.radio, "keyed", True)
        errors_hz = await trial.errors_hz(*spot_hz, for_s, _LOOK_S)
        told = trial.latest["device/radio"].problem or ""
    (down_hz, up_hz), within = errors_hz.max(axis=0), np.mean(errors_hz.max(axis=1) <= 20)
    errors = f"worst {down_hz:.1f} Hz down, {up_hz:.1f} Hz up; {within:.1%} within 20 Hz"
    print(f"{model:8} {case}, {trial.top.max_elevation_deg:.0f}°: {errors} {told}", flush=True)


if __name__ == "__main__":
    for model in ("TS-790", *MODELS):
        for case in CASES:
            if all(word in f"{model} {case}" for word in sys.argv[2:]):
                with tempfile.TemporaryDirectory() as scratch:
                    if model == "TS-790":
                        run_paced(report(model, case, 400, Path(scratch)))
                    else:
                        asyncio.run(report(model, case, float(sys.argv[1]) if sys.argv[1:] else 30, Path(scratch)))

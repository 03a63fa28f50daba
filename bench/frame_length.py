"""Frames fitted to the margin against each fixed length, in simulated passes that are marginal at their ends."""

from statistics import mean

from gsd.clock import run_paced
from gsd.logs import start_logging
from tests.station.jobs.link_trials import marginal_pass_bytes

if __name__ == "__main__":
    start_logging(None, level="error")
    for kind in ("cfdp", "ftl0", "blocks"):
        for peak_db, wrong_db in ((4, 0), (1.5, 0), (4, -2.5)):
            carried = {
                length: mean(run_paced(marginal_pass_bytes(kind, length, peak_db, wrong_db, seed)) for seed in range(2))
                for length in (None, 48, 80, 120, 170, 244)
            }
            fitted = carried.pop(None)
            best = max(carried, key=carried.get)
            print(
                f"{kind}, peak margin {peak_db} dB, prediction off by {wrong_db} dB: {fitted / 1e3:.0f} kB, "
                f"{fitted / carried[best] - 1:+.1%} on the best fixed length ({best}), "
                f"{fitted / carried[244] - 1:+.1%} on the longest",
                flush=True,
            )

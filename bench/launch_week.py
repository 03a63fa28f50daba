"""Which of eight is ours: the whole daemon for two simulated days on each seed. Takes `FIRST LAST [PUSH_M_S]`."""

import statistics
import sys
import tempfile

from gsd.clock import run_paced
from gsd.logs import LogFormat, start_logging
from gsd.station.daemon import favour_the_loop
from tests.identify.trials import two_days


def main(first="101", last="200", push_m_s="0.5"):
    start_logging(LogFormat.console)
    favour_the_loop()
    outcomes = []
    for seed in range(int(first), int(last) + 1):
        with tempfile.TemporaryDirectory() as folder:
            outcomes.append(run_paced(two_days(folder, seed, push_m_s=float(push_m_s))))
        print("seed", seed, outcomes[-1], flush=True)
    hours = [each.sure_after_h for each in outcomes if each.sure_after_h is not None]
    print(f"{len(outcomes)} seeds")
    print(f"ours is first after two days: {sum(each.first for each in outcomes)}")
    print(f"and gsd is sure of it: {sum(each.sure for each in outcomes)}")
    print(f"median time to be sure: {statistics.median(hours or [float('nan')]):.0f} h")
    print(f"sure and wrong at any moment: {(wrong := sum(each.ever_wrong for each in outcomes))}")
    return wrong >= len(outcomes) / 100


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

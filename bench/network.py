"""The network's plan beside each station planning alone, from 5 stations and satellites to 50, over a day."""

import tempfile
import time

from gsd.network.solver import plan_network
from gsd.rehearsal import stage
from tests.network.fleets import TIME_LIMIT_S, announcements, colliding_bytes


def main():
    for size in (5, 10, 20, 50):
        with tempfile.TemporaryDirectory() as folder:
            stations = announcements(folder, size, size)
        began_s = time.perf_counter()
        plan = plan_network(stations, stage.START_S, stage.START_S + stage.DAY_S, TIME_LIMIT_S)
        took_s = time.perf_counter() - began_s
        print(
            f"{size} x {size}: {plan.volume_bytes / 1e6:.0f} MB, {plan.volume_bytes / plan.alone_bytes:.3f} "
            f"times alone in perfect turns, {plan.volume_bytes / colliding_bytes(stations):.2f} times alone "
            "with collisions, "
            f"gap {plan.gap:.2%}, {took_s:.1f} s"
        )


if __name__ == "__main__":
    main()

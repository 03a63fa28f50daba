"""A year of virtual time with overlapping faults. `python -m bench.soak [DAYS] [SEED ...] [--log]`.

DAYS is for each seed. The same days and seed give the same run again; `--log` shows the daemon's log of it.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from gsd.clock import run_paced
from gsd.logs import LogFormat, start_logging
from gsd.rehearsal.soak import soak
from gsd.rehearsal.stage import DAY_S, START_S
from gsd.times import format_time


def show_findings(result):
    for finding in result.findings[:8]:
        at_s = finding.utc_s
        print(f"  day {(at_s - START_S) / DAY_S:.2f}, {format_time(at_s)}: {finding.rule}: {finding.detail}")
        near = [each for each in result.faults if each.start_s < at_s + 100 and each.end_s > at_s - 100]
        if near:
            print(
                "    " + ", ".join(f"{each.kind} {each.start_s - at_s:+.1f}..{each.end_s - at_s:+.1f}" for each in near)
            )


def main():
    numbers = [int(each) for each in sys.argv[1:] if each != "--log"]
    days, seeds = (numbers or [14])[0], numbers[1:] or range(1, 28)
    start_logging(LogFormat.console, level="info" if "--log" in sys.argv else "critical")
    totals, kinds, edges = Counter(), Counter(), Counter()
    for seed in seeds:
        began_s = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            result = run_paced(soak(Path(folder), days, seed))
        counts = {
            "days": days,
            "contacts": result.contacts,
            "files": result.files,
            "faults": len(result.faults),
            "alerts due": result.costly,
            "findings": len(result.findings),
        }
        totals.update(counts)
        kinds.update(each.kind for each in result.faults)
        edges.update(each.edge for each in result.faults)
        memory = " to ".join(f"{each:.1f}" for each in result.memory_mb[:1] + result.memory_mb[-1:])
        print(f"seed {seed}, trace {result.trace[:8]}: {result.setting}")
        print(f"  {counts}, {memory} MB, {time.process_time() - began_s:.0f} s of CPU")
        show_findings(result)
        sys.stdout.flush()
    print(f"In all: {dict(totals)}, {len(kinds)} kinds of fault, begun at {dict(edges)}")
    return totals["findings"] > 0


if __name__ == "__main__":
    sys.exit(main())

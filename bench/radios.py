"""The daemon sends through real rigctld and Hamlib's own back ends, each on a simulated radio, all at once.

It runs through the top of an overhead pass at 420 km, where Doppler is fastest. Hamlib keeps to the wall clock, so the
loop does too, but its time stands still while a slow machine holds it up, and Hamlib waits for the fakes meanwhile.

    python -m bench.radios [SECONDS [WORD...]]
"""

import sys
import tempfile
from pathlib import Path

from gsd.clock import run_paced
from gsd.logs import LogFormat, start_logging
from tests.drivers.radio_trials import CASES, work_all

if __name__ == "__main__":
    start_logging(LogFormat.console)
    chosen = [each for each in CASES if all(word in str(each) for word in sys.argv[2:])]
    with tempfile.TemporaryDirectory() as scratch:
        results = run_paced(work_all(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 300, chosen), 1)
    for case, each in results.items():
        print(
            f"{case!s:44}{each.frames:4} frames  on the downlink {each.on_downlink:6.1%}  "
            f"mode {'kept' if each.mode_kept else 'LOST'}  {each.violations or ''} {' '.join(each.troubles)}"
        )

"""What a saturated download gains from changing the bit rate along a pass, over the best fixed rate."""

from gsd.clock import run_paced
from gsd.logs import start_logging
from tests.station.jobs.mode_trials import MODES, carried_bytes


def main():
    start_logging(None, level="error")
    elevations_deg = (8, 15, 25, 40, 80)
    fixed = {mode["bit_rate"]: run_paced(carried_bytes([mode], elevations_deg)) for mode in MODES}
    print("fixed:", ", ".join(f"{rate} bit/s {size / 1e6:.2f} MB" for rate, size in fixed.items()))
    for lost in (0, 2):
        adaptive = run_paced(carried_bytes(MODES, elevations_deg, lost))
        print(
            f"adaptive, {lost} commands lost a pass: "
            f"{adaptive / 1e6:.2f} MB, {adaptive / max(fixed.values()):.2f} times the best fixed"
        )


if __name__ == "__main__":
    main()

"""What a saturated download gains from changing the bit rate along a pass, over the best fixed rate."""

import tempfile

from gsd.clock import run_paced
from gsd.logs import start_logging
from gsd.rehearsal import stage

MODES = [
    {"bit_rate": bit_rate, "tnc_port": port, "command": {"to": "Q0SAT", "text": f"RATE {bit_rate}"}}
    for port, bit_rate in enumerate((4800, 9600, 19200, 38400))
]
# Weak enough for the rate to matter: about 0 dB at 9600 bit/s and 10°.
LINK = {"link": {"antenna": "omni", "gain_dbi": 2, "power_w": 0.17}}


async def carried_bytes(modes, elevations_deg, lost_commands=0):
    config, total = stage.station(satellite=LINK | {"modes": modes}, tnc={"baud": 115200}, uplink={"power_w": 25}), 0
    for elevation_deg in elevations_deg:
        pass_ = stage.pass_near(config, elevation_deg)
        with tempfile.TemporaryDirectory() as folder:
            async with stage.rehearse(config, folder, pass_.aos_s - 100) as show:
                stage.offer(show, 5_000_000)
                show.world.satellites[20437].commands_to_lose = lost_commands
                await show.until(pass_.los_s + 5)
                assert not show.world.violations
                total += show.latest["history"].contacts[0].bytes_down
    return total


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

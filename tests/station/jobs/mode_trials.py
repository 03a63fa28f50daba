"""A saturated download from a weak satellite with four rates. Shared with bench/modes.py."""

import tempfile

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

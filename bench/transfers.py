"""How full the channel is, in simulated air time: the whole daemon against the simulated TNC and satellite."""

import tempfile
from dataclasses import replace

from gsd.clock import run_paced
from gsd.logs import start_logging
from gsd.rehearsal import stage
from gsd.rehearsal.world_spec import satellite_spec
from sim.variants import VARIANTS
from tests.station.jobs.pacsat.trials import download_ratio, upload_bit_s


async def among_others(variant, neighbours, seed=0):
    """kB of whole files up and down in one 40° pass, with more waiting both ways, and the uplink's collisions."""
    config = stage.station(satellite=stage.CLEAN_LINK)
    pass_ = stage.pass_near(config, 40)
    true = replace(satellite_spec(config.satellite[0], stage.UO14), variant=variant, neighbours=neighbours)
    with tempfile.TemporaryDirectory() as folder:
        async with stage.rehearse(config, folder, pass_.aos_s - 100, seed=seed, satellites=[true]) as show:
            for number in range(50):
                stage.queue(show, 20_000, f"up{number}")
                stage.offer(show, 20_000, f"down{number}")
                stage.offer(show, 20_000, f"theirs{number}", to="ALL")
            await show.until(pass_.los_s)
            satellite = show.world.satellites[20437]
            assert not show.world.violations
        return 20 * len(satellite.server.uploads), 20 * len(stage.inbox(show)), satellite.uplink.collisions


async def daily_volume(name, days, file_bytes):
    """With files always waiting both ways. Returns kB a day of whole files up and down, and Wh on the worst day."""
    config = stage.station(name, elements={"max_age_days": 60})
    with tempfile.TemporaryDirectory() as folder:
        async with stage.rehearse(config, folder, stage.START_S) as show:
            server, outbox = show.world.satellites[20437].server, show.daemon.gateway.files.mailbox.outbox
            backlog, ups, downs = 25, 0, 0
            for hour in range(1, days * 24 + 1):
                for ups in range(ups + 1, ups + 1 + backlog - len(outbox.waiting())):  # noqa: B020
                    stage.queue(show, file_bytes, f"up{ups}")
                for downs in range(downs + 1, len(list((show.state_dir / "inbox").glob("*"))) + backlog + 1):  # noqa: B020
                    stage.offer(show, file_bytes, f"down{downs}")
                await show.until(stage.START_S + hour * 3600)
            assert not show.world.violations, show.world.violations
        volumes = sum(len(each.body) for each in server.uploads), sum(map(len, stage.inbox(show).values()))
        return *(each / 1e3 / days for each in volumes), max(show.world.energy_wh.values())


def main():
    start_logging(None, level="error")
    for loss, target in ((0, 8300), (0.05, 6000)):
        rates = [run_paced(upload_bit_s(loss, seed=seed)) for seed in range(3)]
        print(f"upload at {loss:.0%} loss: {min(rates):.0f} to {max(rates):.0f} bit/s (at least {target})")
    ratios = [run_paced(download_ratio(0.1, seed=seed)) for seed in range(3)]
    print(f"500 kB download at 10% loss: {min(ratios):.3f} to {max(ratios):.3f} times its bytes (at most 1.15)")
    for name, variant in VARIANTS.items():
        for neighbours in (0, 5):
            up, down, collisions = zip(
                *(run_paced(among_others(variant, neighbours, seed)) for seed in range(3)), strict=True
            )
            print(
                f"{name} among {neighbours} others, one pass: {min(up)} to {max(up)} kB up, "
                f"{min(down)} to {max(down)} down, {max(collisions)} collisions at most"
            )
    up, down, _ = run_paced(daily_volume("base", 7, 100_000))
    print(f"base station, a week: {up:.0f} kB a day up and {down:.0f} down (target 70)")
    for days in (7, 30):
        up, down, worst_wh = run_paced(daily_volume("portable", days, 50_000))
        print(
            f"portable station, {days} days: {up:.0f} kB a day up and {down:.0f} down (target 17.5); "
            f"worst day {worst_wh:.2f} of 20 Wh"
        )


if __name__ == "__main__":
    main()

"""Months of virtual time with random faults. `python -m bench.soak [DAYS] [SEED]`."""

import asyncio
import contextlib
import gc
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from bench import stage
from gsd.cli.logs import start_logging
from gsd.cli.rehearsal import FAULTS
from gsd.clock import run_paced
from gsd.errors import GsdError
from gsd.orbit.catalog import load_elements
from gsd.plan.schedule import plan_schedule


def resident_mb(process="self"):
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096 / 1e6


async def soak(folder, days, seed=1, faults_a_contact=1.6):
    orbits = stage.random_orbits(3)
    config = stage.fleet(
        folder, orbits, station={"min_elevation_deg": 10}, elements={"warn_age_days": 200, "max_age_days": 200}
    )
    end_s = stage.START_S + days * stage.DAY_S
    # What a station with no trouble would work, planned apart from the daemon.
    expected = plan_schedule(config, load_elements(*config.elements.sources), stage.START_S + 300, end_s).contacts
    chance, faults, accepted, offered, memory_mb = random.Random(seed), [], {}, {}, []

    async def post(show):
        # The last files need some passes to get through.
        while show.world.utc_s() < end_s - 0.5 * stage.DAY_S:
            name, size_bytes = f"f{len(offered)}", chance.randrange(100, 60_000)
            offered[name] = hash(stage.offer(show, size_bytes, name, chance.choice(orbits).norad_id).body)
            # On a full disk it is refused with a message.
            with contextlib.suppress(GsdError):
                accepted[name] = hash(stage.queue(show, size_bytes, name))
            await asyncio.sleep(chance.uniform(0, 8 * 3600))

    async def measure():
        while True:
            await asyncio.sleep(stage.DAY_S)
            gc.collect()
            held_mb = (
                sum(len(file.body) for each in show.world.satellites.values() for file in each.files.by_number.values())
                / 1e6
            )
            memory_mb.append(resident_mb() - held_mb)

    async with stage.rehearse(config, folder, stage.START_S, seed=seed) as show, asyncio.TaskGroup() as tasks:
        tasks.create_task(post(show))
        measuring = tasks.create_task(measure())
        for contact in expected:
            await show.until(contact.start_s - 60)
            count = sum(chance.random() < faults_a_contact / 4 for _ in range(4))
            for _ in range(count):
                # Early in the contact, when files are moving.
                await asyncio.sleep(chance.uniform(6, 180 / count))
                began_s = show.world.utc_s()
                await show.fault(name := chance.choice(FAULTS + ("kill",) * 2), chance.expovariate(1 / 20) + 1)
                faults.append((name, began_s, show.world.utc_s()))
        await show.until(end_s)
        measuring.cancel()
        alerts = [each.key for each in show.latest["alerts"].alerts]

    world, arrived = show.world, stage.inbox(show)
    uploads = [(file.name, hash(file.body)) for each in world.satellites.values() for file in each.server.uploads]

    def missed(contact):
        heard = any(
            each.frames_down
            and each.norad_id == contact.norad_id
            and each.start_s < contact.end_s
            and contact.start_s < each.end_s
            for each in world.passes
        )
        covered_s = sum(
            max(min(contact.end_s, until_s + 5) - max(contact.start_s, from_s), 0) for _, from_s, until_s in faults
        )
        # The satellite speaks every 10 s.
        return not heard and contact.end_s - contact.start_s - covered_s > 25

    return {
        "contacts": len(expected),
        "faults": len(faults),
        "files": len(accepted) + len(offered),
        "files_lost": len(accepted.items() - set(uploads))
        + sum(hash(arrived.get(name)) != digest for name, digest in offered.items()),
        "duplicates": len(uploads) - len(set(uploads)) + len(arrived.keys() - offered.keys()),
        "violations": [
            (each.what, [name for name, from_s, until_s in faults if from_s <= each.utc_s <= until_s + 10])
            for each in world.violations
        ],
        "passes_missed": sum(map(missed, expected)),
        "alerts_left": alerts,
        "memory_mb": memory_mb,
        "fault_kinds": len(Counter(name for name, *_ in faults)),
    }


def main():
    days, seed = (int(each) for each in (sys.argv[1:] + ["90", "1"][len(sys.argv) - 1 :]))
    start_logging(None, level="critical")
    with tempfile.TemporaryDirectory() as folder:
        result = run_paced(soak(folder, days, seed))
    memory_mb = result.pop("memory_mb")
    for name, value in result.items():
        print(f"{name}: {value}")
    print(
        "memory, MB, without the files on the satellites:",
        *(f"day {day}: {memory_mb[day - 1]:.1f}" for day in (1, 2, 10, 30, 60, 89) if day <= len(memory_mb)),
        sep="\n  ",
    )


if __name__ == "__main__":
    main()

"""Weeks of virtual time with overlapping faults. The seed decides everything: the station, the files and the faults."""

import asyncio
import contextlib
import dataclasses
import gc
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from gsd.api import commands
from gsd.api.messages import Message
from gsd.config.model import Config
from gsd.errors import GsdError
from gsd.mqtt.backlog import Backlog
from gsd.mqtt.bridge import Bridge
from gsd.orbit.catalog import load_elements
from gsd.orbit.elements import Elements
from gsd.plan.schedule import Contact, plan_schedule
from gsd.rehearsal import stage
from gsd.rehearsal.broker import VirtualBroker
from gsd.rehearsal.faults import Fault, Faults
from gsd.rehearsal.judge import Finding, Judge, digest
from gsd.rehearsal.stage import DAY_S, START_S
from gsd.rehearsal.station import Rehearsal
from gsd.rehearsal.world_spec import satellite_spec
from gsd.station.daemon import Daemon
from sim.variants import VARIANTS

_GROWTH_MB = 10.0
_CFDP = "cfdp"
_SATELLITES = (*VARIANTS, _CFDP)


@dataclass(frozen=True)
class Setting:
    radio: str
    variant: str
    feedback: str
    battery: bool
    has_ntp: bool
    restarts: bool
    """Without any, a leak in the daemon has time to show."""

    @classmethod
    def of(cls, seed: int) -> "Setting":
        """Twelve seeds in a row give each radio with each satellite."""
        chance = random.Random(f"setting {seed}")
        return cls(
            ("two bands", "one band", "half duplex")[seed % 3],
            _SATELLITES[seed // 3 % len(_SATELLITES)],
            chance.choice(["none", "txbuf", "ackmode"]),
            battery=seed % 2 == 0,
            has_ntp=seed % 4 != 3,
            restarts=seed % 10 != 0,
        )


@dataclass(frozen=True)
class Result:
    setting: Setting
    contacts: int
    files: int
    faults: list[Fault]
    costly: int
    """Silences and faults for which an alert was due."""
    findings: list[Finding]
    memory_mb: list[float]
    """At the end of each day."""
    trace: str


def resident_mb(process: object = "self") -> float:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096 / 1e6


async def soak(folder: Path, days: float, seed: int, faults_a_contact: int = 12, calm_contacts: int = 4) -> Result:
    """Run it on a `PacedLoop`. The last contacts have no faults and no new files, so that all can get through."""
    return await _Soak(folder, days, seed).run(faults_a_contact, calm_contacts)


def _config(folder: Path, setting: Setting, seed: int) -> Config:
    links = {"downlink_mhz": 144.6, "uplink_mhz": 145.9} if setting.radio == "one band" else {}
    chance = random.Random(f"orbit {seed}")
    orbit = Elements.from_orbit(
        chance.uniform(550, 750), 98, START_S, node_deg=chance.uniform(0, 360), norad_id=90001, name="SAT-1"
    )
    return stage.fleet(
        folder,
        [orbit],
        lambda _: stage.CLEAN_LINK | links | (stage.cfdp() if setting.variant == _CFDP else {}),
        # Hills all round: passes are short, and a frame that is early or late is a violation at once.
        station={"skyline": [[0, 18], [180, 18]]},
        elements={"warn_age_days": 100, "max_age_days": 100},
        radio={"half_duplex": True} if setting.radio == "half duplex" else {},
        # Only a software modem keeps what it is handed in a stall.
        tnc={"feedback": setting.feedback, "restart": ["restart"] * (setting.feedback == "txbuf")},
        energy={"daily_budget_wh": 500, "reserve_wh": 10} if setting.battery else None,
        hooks={event: [event] for event in ("rise", "set", "file")},
        retention={"captures_days": 3},
    )


class _Soak:
    def __init__(self, folder: Path, days: float, seed: int) -> None:
        self._setting = setting = Setting.of(seed)
        self._chance = random.Random(f"soak {seed}")
        self._end_s = START_S + days * DAY_S
        config = _config(folder, setting, seed)
        catalog = load_elements(*config.elements.sources)
        # What a station with no trouble would work, planned apart from the daemon.
        planned = plan_schedule(config, catalog, START_S, self._end_s).contacts
        self._contacts = [each for each in planned if each.start_s > START_S + 300 and each.end_s < self._end_s - 300]
        spec = satellite_spec(config.satellite[0], next(iter(catalog)))
        self._norad_id = spec.norad_id
        satellites = [dataclasses.replace(spec, variant=VARIANTS.get(setting.variant, spec.variant))]
        self._show = show = Rehearsal(
            config,
            folder / "state",
            START_S,
            seed=seed,
            satellites=satellites,
            has_ntp=setting.has_ntp,
            speed=lambda: 150,
        )
        self._broker, self._backlog = VirtualBroker(), Backlog()
        self._faults = Faults(show, self._broker, random.Random(f"faults {seed}"), restarts=setting.restarts)
        self._judge = Judge(show, self._faults.log)
        self._faults.before_forgetting = self._judge.before_forgetting
        self._memory_mb: list[float] = []
        self._prefix = f"gsd/{config.station.topic_name}/"
        show.publishers += [self, self._faults, self._judge]
        show.on_start, show.run_hook = self._bridged, self._run_hook

    def publish(self, topic: str, message: Message) -> None:
        self._backlog.put(topic, message)

    async def run(self, faults_a_contact: int, calm_contacts: int) -> Result:
        show, judge = self._show, self._judge
        with mock.patch("os.fsync", self._faults.on_sync):
            async with show.running(), asyncio.TaskGroup() as self._tasks:
                measuring = self._tasks.create_task(self._measure())
                await self._work_through(faults_a_contact, calm_contacts)
                await show.until(self._end_s)
                measuring.cancel()
                judge.close(self._contacts)
                self._judge_broker_and_memory()
        findings = sorted(map(self._with_deaths, judge.findings), key=lambda each: each.utc_s)
        files, trace = len(judge.queued) + len(judge.offered), judge.trace.hexdigest()
        return Result(
            self._setting, len(self._contacts), files, self._faults.log, judge.costly, findings, self._memory_mb, trace
        )

    def _with_deaths(self, finding: Finding) -> Finding:
        for from_s, to_s in self._faults.dead_s:
            if from_s <= finding.utc_s <= to_s + 5:
                dead = f"{finding.detail} (the daemon had been dead for {finding.utc_s - from_s:.0f} s)"
                return dataclasses.replace(finding, detail=dead)
        return finding

    async def _work_through(self, faults_a_contact: int, calm_contacts: int) -> None:
        if calm_contacts:
            self._queue("patient", 1000, not_before_s=self._contacts[-calm_contacts].start_s)
        for number, contact in enumerate(self._contacts):
            stormy = number < len(self._contacts) - calm_contacts
            for _ in range(self._chance.randint(0, 2 * faults_a_contact) * stormy):
                self._tasks.create_task(self._faults.strike(contact))
            if stormy:
                await self._show.until(contact.start_s - self._chance.uniform(-60, 300))
                await self._post(number, contact)
            if self._setting.battery:
                self._broker.retain(self._prefix + "measure/battery_wh", str(self._chance.randrange(300, 400)))
            await self._show.until(contact.end_s + 60)
            self._judge.look()

    async def _post(self, number: int, contact: Contact) -> None:
        chance, show = self._chance, self._show
        size_bytes = round(50 * 800 ** chance.random())
        file = stage.offer(show, size_bytes, f"down{number}", self._norad_id)
        self._judge.offered[file.name] = digest(file.body)
        if not self._faults.running:
            return
        # On a full disk it is refused with a message.
        with contextlib.suppress(GsdError):
            self._queue(f"up{number}", round(500 * 80 ** chance.random()))
        # These go out whether or not the satellite is heard, so only the interlock stands in their way.
        show.daemon.gateway.submit(commands.Frame(to="CQ", text="soak", repeats=20, spacing_s=25, expires_h=8))

    def _queue(self, name: str, size_bytes: int, not_before_s: float | None = None) -> None:
        body = stage.queue(self._show, size_bytes, name, not_before_s=not_before_s, deadline_s=self._end_s + 60 * DAY_S)
        self._judge.queued[name] = digest(body)

    async def _run_hook(self, command: Sequence[str], timeout_s: float, facts: Mapping[str, object]) -> None:
        if facts["event"] == "tnc_restart":
            await asyncio.sleep(0.1)
            self._show.world.tnc.restart()
        else:
            await asyncio.sleep(self._chance.choice([0.1, 0.1, 3]))
            self._judge.note_hook(facts)

    @contextlib.contextmanager
    def _bridged(self, daemon: Daemon) -> Iterator[None]:
        config = self._show.config
        bridge = Bridge(config.mqtt, config.station.topic_name, daemon.gateway, self._backlog, (), self._broker.connect)
        task = asyncio.create_task(bridge.run())
        try:
            yield
        finally:
            if task.done():
                task.result()
            task.cancel()

    async def _measure(self) -> None:
        while True:
            await asyncio.sleep(DAY_S)
            gc.collect()
            self._memory_mb.append(resident_mb())

    def _judge_broker_and_memory(self) -> None:
        findings = self._judge.findings
        for topic in ("transfers", "alerts", "history"):
            if self._broker.retained.get(self._prefix + topic) != self._show.latest[topic].model_dump_json():
                findings.append(Finding(self._end_s, "the broker is out of date", topic))
        if self._memory_mb[2:] and (growth_mb := self._memory_mb[-1] - self._memory_mb[2]) > _GROWTH_MB:
            findings.append(Finding(self._end_s, "memory grows", f"{growth_mb:.0f} MB since the third day"))

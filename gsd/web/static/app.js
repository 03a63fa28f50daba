// Draws each panel again when a topic that it reads has changed.

import { listenForAdding } from "./adding.js";
import { candidates } from "./candidates.js";
import { listenForCommands } from "./commands.js";
import { patch } from "./dom.js";
import { connect, feed, now_s, trouble } from "./feed.js";
import * as files from "./files.js";
import * as show from "./format.js";
import { map } from "./map.js";
import { pass } from "./pass.js";
import { queue } from "./queue.js";
import { history, schedule } from "./schedule.js";
import { sky } from "./sky.js";
import * as station from "./station.js";
import * as summary from "./summary.js";
import { listenForTelemetry, telemetry } from "./telemetry.js";
import { tuning } from "./tuning.js";

// The element's id → what draws it, and the topics it reads. "second" and "tick" come from the page's own clock.
const PANELS = {
  identity: [summary.identity, "state"],
  clock: [summary.clock, "state link status second"],
  banner: [summary.banner, "state link status second"],
  health: [summary.health, "state alerts"],
  now: [summary.now, "state track device second"],
  next: [summary.next, "state second"],
  transmitter: [summary.transmitter, "state"],
  alerts: [summary.alerts, "alerts"],
  candidates: [candidates, "candidates"],
  tuning: [tuning, "state track"],
  sky: [sky, "state pass track device"],
  pass: [pass, "state pass track"],
  map: [map, "state pass track tick"],
  telemetry: [telemetry, "telemetry fields"],
  schedule: [schedule, "state schedule"],
  devices: [station.devices, "state device track"],
  queue: [queue, "transfers queued_frames schedule device tick"],
  inbox: [files.inbox, "transfers"],
  directory: [files.directory, "directory transfers"],
  history: [history, "history"],
  events: [station.events, "event"],
  frames: [station.frames, "frame"],
  stations: [station.stations, "stations state status second"],
};
const WITHOUT_STATE = ["identity", "clock", "banner", "stations"];
const PAUSE_MS = 100;

const changes = new Set();
let drawnUnder;

function changed(topic) {
  if (!changes.size) setTimeout(draw, PAUSE_MS);
  changes.add(topic);
}

function draw() {
  const topics = new Set(changes);
  changes.clear();
  document.title = summary.title();
  if (document.hidden) return;
  // Buttons and times depend on these, whatever their panel's topics.
  const conditions = JSON.stringify([trouble()?.kind, feed.link, show.date(now_s()), feed.topics.state?.station.file_protocols]);
  const all = topics.has("all") || conditions !== drawnUnder;
  drawnUnder = conditions;
  document.body.classList.toggle("stale", Boolean(trouble()));
  const shown = () => document.querySelectorAll(".card:not(:empty)").length;
  const shownBefore = shown();
  for (const [id, [panel, reads]] of Object.entries(PANELS)) {
    if (!all && !reads.split(" ").some((topic) => topics.has(topic))) continue;
    const element = document.getElementById(id);
    const width = () => element.clientWidth - 2 * parseFloat(getComputedStyle(element).paddingLeft);
    // An empty card is hidden and has no width to measure.
    if (panel.length && !element.firstChild) element.append(" ");
    patch(element, feed.topics.state || WITHOUT_STATE.includes(id) ? panel(panel.length ? width() : 0) : null);
  }
  // A card that comes or goes changes the widths of its neighbours.
  if (shown() !== shownBefore) changed("all");
}

function setTheme(theme) {
  if (theme) document.documentElement.dataset.theme = theme;
}

document.addEventListener("click", (event) => {
  const id = event.target.closest("button")?.id;
  if (id === "hold") {
    station.holdFrames();
    changed("frame");
  } else if (id === "zone") {
    show.switchZone();
    changed("all");
  } else if (id === "theme") {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const theme = (document.documentElement.dataset.theme ?? system) === "dark" ? "light" : "dark";
    setTheme(theme);
    // Choosing the system's own theme goes back to following the system.
    if (theme === system) localStorage.removeItem("theme");
    else localStorage.setItem("theme", theme);
  }
});
document.addEventListener("visibilitychange", () => changed("all"));
addEventListener("resize", () => changed("all"));
setInterval(() => changed("second"), 500);
setInterval(() => changed("tick"), 5000);
listenForCommands();
listenForAdding();
listenForTelemetry(changed);
connect(changed);
setTheme(localStorage.getItem("theme"));

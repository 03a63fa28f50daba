// The passes to come, on a timeline and as a list, and the contacts gone by.

import { commandButton, dialogButton } from "./commands.js";
import { actions, badge, bar, empty, heading, html, label, legend, note, svg, table, unseen } from "./dom.js";
import { feed, now_s } from "./feed.js";
import * as show from "./format.js";

const SPAN_S = 24 * 3600;
const LANE = 22;
const MAX_LANES = 8;

function timeline(passes, width) {
  const from_s = Math.floor(now_s() / 60) * 60 - 1800;
  const near = passes.filter((pass) => show.seconds(pass.start) < from_s + SPAN_S);
  const names = [...new Set(near.map((pass) => pass.name))].sort();
  // With many satellites, a lane for each would bury the list.
  const byName = names.length <= MAX_LANES;
  const lanes = byName ? names : ["Contacts", "Left out"];
  const left = Math.min(110, 16 + 7 * Math.max(4, ...lanes.map((name) => name.length)));
  const x = (time_s) => left + (width - left) * Math.min(1, Math.max(0, (time_s - from_s) / SPAN_S));
  const base = lanes.length * LANE;
  const step_s = (width < 520 ? 6 : 3) * 3600;
  const offset_s = show.offset_s(from_s);
  const ticks = Array.from({ length: SPAN_S / step_s }, (_, index) => (Math.ceil((from_s + offset_s) / step_s) + index) * step_s - offset_s);
  const blocks = near.map((pass) => {
    const [start, end] = [x(show.seconds(pass.start)), x(show.seconds(pass.end))];
    const lane = byName ? lanes.indexOf(pass.name) : Number("reason" in pass);
    const hint = show.joined(pass.name, show.minute(show.seconds(pass.start)), `up to ${show.degrees(pass.max_elevation_deg)}`, pass.reason);
    const shape = { class: "reason" in pass ? "left-out" : "contact", x: start, width: Math.max(4, end - start), y: lane * LANE + 4, height: LANE - 8, rx: 1.5 };
    return svg("rect", shape, svg("title", null, hint));
  });
  return svg(
    "svg",
    { class: "timeline", viewBox: `0 0 ${width} ${base + 18}`, role: "img", "aria-label": "The next 24 hours" },
    lanes.map((name, lane) => [
      svg("rect", { class: "sea", x: left, width: width - left, y: lane * LANE + 1, height: LANE - 2, rx: 3 }),
      label(0, lane * LANE + 15, name.length > 14 ? `${name.slice(0, 13)}…` : name, "start", "strong"),
    ]),
    ticks.map((time_s) => [
      svg("path", { class: "grid", d: `M${x(time_s)} 0V${base}` }),
      x(time_s) < width - 18 && label(x(time_s), base + 14, show.minute(time_s) === "00:00" ? show.day(time_s) : show.minute(time_s)),
    ]),
    blocks,
    svg("path", { class: "cursor now", d: `M${x(now_s())} 0V${base}` }),
  );
}

export const isSkipped = (pass) => /^skipped/i.test(pass.reason);

function passButton(pass, text, command, { undo, ask } = {}) {
  const what = `${undo ? `${command === "skip" ? "skipping" : "forcing"} ` : ""}${pass.name} at ${show.moment(show.seconds(pass.start), now_s())}`;
  return commandButton(text, command, { satellite: pass.norad_id, time: show.middle(pass), undo }, { ask, "aria-label": `${text} ${what}` });
}
export const undoButton = (pass, text = "Undo") => passButton(pass, text, pass.forced ? "force" : "skip", { undo: true });

function passRow(pass) {
  const [leftOut, underWay] = ["reason" in pass, show.seconds(pass.start) <= now_s()];
  const ask = underWay && `End the contact with ${pass.name}?`;
  const button = pass.forced || isSkipped(pass) ? undoButton(pass) : leftOut ? passButton(pass, "Force", "force") : passButton(pass, "Skip", "skip", { ask });
  const plan = leftOut
    ? [html("span", { class: "optional" }, "Left out: "), pass.reason]
    : [pass.capacity_bytes ? [show.size(pass.capacity_bytes), html("span", { class: "optional" }, " expected"), " "] : "Listen ", underWay && badge("Now", "accent"), pass.forced && badge("Forced", "warning")];
  return [leftOut ? "muted" : null, show.moment(show.seconds(pass.start), now_s()), html("b", null, pass.name), show.length(pass), show.degrees(pass.max_elevation_deg), plan, button];
}

export function schedule(width) {
  const { contacts = [], left_out = [] } = feed.topics.schedule ?? {};
  const passes = [...contacts, ...left_out].filter((pass) => show.seconds(pass.end) > now_s());
  passes.sort((one, other) => show.seconds(one.start) - show.seconds(other.start));
  const head = heading("Schedule", actions(legend(["down block optional", "Contact"], ["hollow optional", "Left out"]), !feed.link?.why_no_adding && dialogButton("Add a satellite…", "add")));
  if (!passes.length) return [head, empty("No pass is in sight. Check the satellites and elements in the config.")];
  const columns = [["Start"], ["Satellite"], ["Length", "right optional"], ["Top elevation", "right optional"], ["Plan", "grow"], [unseen("Change"), "right"]];
  return [head, timeline(passes, width), table(columns, passes.slice(0, 100).map(passRow))];
}

export function history() {
  const contacts = feed.topics.history?.contacts ?? [];
  if (!contacts.length) return null;
  const tones = { completed: "good", degraded: "warning", interrupted: "", missed: "error" };
  const columns = [["Start"], ["Satellite"], ["Outcome", "optional"], ["Predicted", "right"], ["Down", "right"], [unseen("Share"), "grow optional"], ["Up", "right optional"], ["Heard", "right optional"], ["Lost", "right optional"]];
  const rows = contacts.map((contact) => [
    contact.outcome,
    show.moment(show.seconds(contact.start), now_s()),
    [html("b", null, contact.name), " ", note(show.degrees(contact.max_elevation_deg))],
    badge(show.capital(contact.outcome), tones[contact.outcome]),
    show.size(contact.capacity_bytes),
    show.size(contact.bytes_down),
    bar(contact.bytes_down, contact.capacity_bytes, "Share of the predicted bytes"),
    show.size(contact.bytes_up),
    String(contact.frames_heard),
    String(contact.frames_lost),
  ]);
  return [heading("Past contacts", note("Predicted is what the downlink could carry")), table(columns, rows)];
}

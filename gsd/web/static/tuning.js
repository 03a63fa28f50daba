// The contact's place in the passband, its offset, and the satellite's other entries.

import { commandButton, dialogButton, mayCommand, post, toast } from "./commands.js";
import { actions, badge, heading, html, note, readouts } from "./dom.js";
import { liveTrack } from "./feed.js";
import * as show from "./format.js";

// The station's word on the marker lags the hand by up to a second.
const HELD_MS = 1500;
let held = { hz: null, until_ms: 0 };
let sending = false;

const megahertz = (value_hz) => show.megahertz(value_hz, 5);

function passband({ downlink_hz, passband_hz: [low_hz, high_hz], in_passband }) {
  const value = Math.min(high_hz, Math.max(low_hz, performance.now() < held.until_ms ? held.hz : downlink_hz));
  const marker = document.getElementById("marker");
  // Once dragged, an input no longer follows its attribute.
  if (marker) queueMicrotask(() => (marker.value = value));
  const range = { min: low_hz, max: high_hz, step: 10, value, disabled: !mayCommand() };
  return html(
    "div",
    { class: `passband ${in_passband ? "accent" : "error"}` },
    note(show.number(low_hz / 1e6, 3)),
    html("input", { id: "marker", type: "range", "aria-label": "Downlink in the passband", "aria-valuetext": megahertz(value), ...range }),
    note(show.number(high_hz / 1e6, 3)),
  );
}

export function tuning() {
  const track = liveTrack();
  const tuned = track?.tuned;
  if (!tuned || !(tuned.by_ear || tuned.entries.length || tuned.offset_hz)) return null;
  const side = tuned.passband_hz && tuned.uplink_hz ? "Uplink" : "Downlink";
  const trim = (by_hz) => commandButton(show.signed(by_hz, 0, " Hz"), "tune", { trim_hz: by_hz }, { "data-quiet": true, "aria-label": `Trim by ${show.signed(by_hz, 0, " Hz")}` });
  const change = (entry) => commandButton(`Change to ${entry}`, "track", { satellite: track.norad_id, transmitter: entry });
  const figures = [
    ["Downlink", `${megahertz(tuned.downlink_hz)} ${tuned.modulation}`],
    tuned.uplink_hz && ["Uplink", `${megahertz(tuned.uplink_hz)} ${tuned.uplink_modulation}`],
    tuned.tone_hz && ["Tone", show.number(tuned.tone_hz, 1, " Hz")],
    [`${side} offset`, show.signed(tuned.offset_hz, 0, " Hz")],
  ];
  return [
    heading(
      ["Tuning ", note(show.joined(track.name, tuned.inverting && "inverting", "at the satellite"))],
      actions(!tuned.in_passband && badge("Outside the passband", "error"), tuned.entries.map(change), tuned.passband_hz && dialogButton("Go to…", "tune")),
    ),
    tuned.passband_hz && passband(tuned),
    html(
      "div",
      { class: "foot" },
      readouts(figures.filter(Boolean)),
      actions((tuned.modulation === "FM" ? [-1000, -100, 100, 1000] : [-100, -10, 10, 100]).map(trim), commandButton("No offset", "tune", { offset_hz: 0 })),
    ),
  ];
}

// One command at a time, and the last place always goes.
async function send() {
  sending = true;
  for (let sent_hz; sent_hz !== held.hz; ) {
    sent_hz = held.hz;
    const reply = await post("tune", { downlink_hz: sent_hz });
    if (!reply.ok) toast(reply);
    await new Promise((resolve) => setTimeout(resolve, reply.ok ? 100 : 2000));
  }
  sending = false;
}

document.addEventListener("input", ({ target }) => {
  if (target.id !== "marker") return;
  held = { hz: Number(target.value), until_ms: performance.now() + HELD_MS };
  if (!sending) send();
});

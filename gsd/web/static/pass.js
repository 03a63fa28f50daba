// Elevation, Doppler, margin and frames over the pass, on one time axis.

import { empty, heading, label, legend, note, path, readouts, svg } from "./dom.js";
import { feed, hasFrames, liveTrack, trackOf } from "./feed.js";
import * as show from "./format.js";

const LEFT = 30;
const TITLE = 20;
const PLOT = 46;
const ROW = TITLE + PLOT + 4;
const FRAMES = 26;
const BINS = 48;

// `lines` are [class, value of a point]. The area under the first is filled.
function chart(row, title, [low, high], lines, { x, width, points, track }) {
  const y = (value) => row * ROW + TITLE + PLOT * (1 - (Math.min(high, Math.max(low, value)) - low) / (high - low));
  const curve = (value) => points.filter((point) => value(point) != null).map((point) => [x(show.seconds(point.time)), y(value(point))]);
  const ticks = [...new Set([high, 0, low])].filter((tick) => tick === 0 || Math.abs(y(tick) - y(0)) > 10);
  return svg(
    "g",
    null,
    label(LEFT, row * ROW + 13, title, "start", "strong"),
    ticks.map((tick) => [svg("path", { class: tick ? "grid" : "rim", d: `M${LEFT} ${y(tick)}H${width}` }), label(LEFT - 6, y(tick) + 3.5, show.number(tick), "end")]),
    svg("path", { class: "area", d: `${path([[LEFT, y(0)], ...curve(lines[0][1]), [width, y(0)]])}Z` }),
    lines.map(([kind, value]) => svg("path", { class: `line ${kind}`, d: path(curve(value)) })),
    track && lines.map(([kind, value]) => value(track) != null && svg("circle", { class: `mark ${kind}`, cx: x(track.time_s), cy: y(value(track)), r: 3.5 })),
  );
}

function frames(samples, { x, width }) {
  const step = (width - LEFT) / BINS;
  const bins = Array.from({ length: BINS }, () => ({ heard: 0, lost: 0 }));
  const binOf = (sample) => Math.min(BINS - 1, Math.max(0, Math.floor((x(sample.time_s) - LEFT) / step)));
  // The counts are running totals. What was added between two samples is spread over the bins between them.
  samples.slice(1).forEach((sample, index) => {
    const before = samples[index];
    const spanned = bins.slice(Math.min(binOf(before) + 1, binOf(sample)), binOf(sample) + 1);
    for (const bin of spanned) {
      bin.heard += Math.max(0, sample.frames_heard - before.frames_heard) / spanned.length;
      bin.lost += Math.max(0, sample.frames_lost - before.frames_lost) / spanned.length;
    }
  });
  const scale = FRAMES / Math.max(1, ...bins.map((bin) => bin.heard + bin.lost));
  const base = 3 * ROW + TITLE + FRAMES;
  const column = (kind, index, below, amount) =>
    amount > 0 && svg("rect", { class: kind, x: LEFT + index * step, width: step - 1, y: base - (below + amount) * scale, height: amount * scale });
  return svg(
    "g",
    null,
    label(LEFT, 3 * ROW + 13, "Frames", "start", "strong"),
    label(width, 3 * ROW + 13, [svg("tspan", { class: "heard" }, "■"), " heard\u2002", svg("tspan", { class: "lost" }, "■"), " lost"], "end"),
    svg("path", { class: "rim", d: `M${LEFT} ${base}H${width}` }),
    bins.map((bin, index) => [column("heard", index, 0, bin.heard), column("lost", index, bin.heard, bin.lost)]),
  );
}

const roundUp = (value, step) => Math.max(step, Math.ceil(value / step) * step);

export function pass(width) {
  const { contact, points } = feed.topics.pass ?? {};
  if (!contact || points.length < 2) return [heading("Pass"), empty("No pass is planned.")];
  const [start_s, end_s] = [points[0], points.at(-1)].map((point) => show.seconds(point.time));
  const x = (time_s) => LEFT + (width - LEFT) * Math.min(1, Math.max(0, (time_s - start_s) / (end_s - start_s || 1)));
  const samples = trackOf(contact);
  const track = samples.length ? liveTrack() : undefined;
  const axes = { x, width, points, track };
  const margins = points.flatMap((point) => [point.downlink_margin_db, point.uplink_margin_db]).filter((value) => value != null);
  const shift_khz = roundUp(Math.max(...points.map((point) => Math.abs(point.doppler_hz))) / 1000, 2);
  const marginRange = [-Math.min(20, roundUp(-Math.min(...margins), 5)), roundUp(Math.max(...margins), 5)];
  const hasUplink = points[0].uplink_margin_db != null;
  const counted = Boolean(track) && hasFrames() && !track.tuned?.by_ear;
  const height = 3 * ROW + (counted ? TITLE + FRAMES : 0) + 18;
  const figures = track
    ? [["Doppler", show.signed(track.doppler_hz / 1000, 2, " kHz")], ["Margin", show.signed(track.downlink_margin_db, 1, " dB")], ...(counted ? [["Heard", String(track.frames_heard)], ["Lost", String(track.frames_lost)]] : [])]
    : [["Length", show.length(contact)], ["Best margin", show.signed(Math.max(...points.map((point) => point.downlink_margin_db)), 1, " dB")], ...(contact.capacity_bytes ? [["Expected", show.size(contact.capacity_bytes)]] : [])];
  return [
    heading([track ? "This pass " : "Coming pass ", note(contact.name)], legend(["down", "Down"], hasUplink && ["up", "Up"])),
    svg(
      "svg",
      { class: "figure", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Elevation, Doppler, margin and frames over the pass" },
      chart(0, "Elevation, °", [0, Math.min(90, roundUp(contact.max_elevation_deg, 15))], [["down", (point) => point.elevation_deg]], axes),
      chart(1, "Doppler, kHz", [-shift_khz, shift_khz], [["down", (point) => point.doppler_hz / 1000]], axes),
      chart(2, "Margin, dB", marginRange, [["down", (point) => point.downlink_margin_db], ["up", (point) => point.uplink_margin_db]], axes),
      counted && frames(samples, axes),
      [[0, "start"], [0.5, "middle"], [1, "end"]].map(([share, anchor]) => {
        const time_s = start_s + share * (end_s - start_s);
        return label(x(time_s), height - 3, show.clock(time_s), anchor);
      }),
      track && svg("path", { class: "cursor", d: `M${x(track.time_s)} ${TITLE}V${height - 18}` }),
    ),
    readouts(figures),
  ];
}

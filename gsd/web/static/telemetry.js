// Decoded fields: the newest value of each, and one of them plotted over a pass or a month.

import { actions, empty, heading, html, label, note, path, scroller, svg } from "./dom.js";
import { feed, now_s, query } from "./feed.js";
import * as show from "./format.js";

const [LEFT, TOP, PLOT, AXIS] = [64, 10, 220, 22];
const DAYS = { day: 1, week: 7, month: 30 };
// The daemon stores fields in batches, and a month is slow to read on a small computer.
const REFRESH_MS = 3000;
const NEW_PASS_S = 1200;

const chosen = { satellite: null, field: null, span: "pass" };
let satellites = [];
let plot = null;
let redraw;
let asked = 0;
let heardOf;
let timer;

const isNumber = (field) => ["number", "boolean"].includes(typeof field.value);
const figure = (value) => (typeof value !== "number" ? String(value ?? "–") : Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(6))));
const iso = (time_s) => new Date(Math.round(time_s * 1000)).toISOString();
const breaks = (limit, value) => value < (limit.min ?? -Infinity) || value > (limit.max ?? Infinity);

async function get(route, parameters = {}) {
  const response = await fetch(`api/telemetry${route}?${new URLSearchParams(parameters)}&${query().slice(1)}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function selection() {
  const satellite = satellites.find((each) => String(each.norad_id) === chosen.satellite) ?? satellites[0];
  const numbers = satellite.fields.filter(isNumber);
  const named = (name) => numbers.find((each) => each.name === name);
  const field = named(chosen.field) ?? named(satellite.limits[0]?.field) ?? numbers.find((each) => /volt|temp/i.test(each.name)) ?? numbers[0];
  const pass = satellite.passes.find(([start]) => start === chosen.span) ?? satellite.passes[0];
  const until_s = Math.max(now_s(), show.seconds(pass[1]));
  const span_s = chosen.span in DAYS ? [until_s - DAYS[chosen.span] * 86400, until_s] : [show.seconds(pass[0]) - 1, show.seconds(pass[1]) + 1];
  return { satellite, field, span_s, span: { start: iso(span_s[0]), end: iso(span_s[1]) } };
}

async function load() {
  const turn = ++asked;
  let next;
  try {
    satellites = await get("");
    if (satellites.length) {
      next = selection();
      next.points = next.field ? await get(`/${next.satellite.norad_id}`, { field: next.field.name, ...next.span }) : [];
    }
  } catch (error) {
    next = plot && { ...plot, problem: error.message };
  }
  if (turn !== asked) return;
  plot = next;
  redraw("fields");
}

export function listenForTelemetry(changed) {
  redraw = changed;
  const card = document.getElementById("telemetry");
  const choose = (name, value) => {
    chosen[name] = value;
    load();
  };
  card.addEventListener("change", ({ target }) => choose(target.name, target.value));
  card.addEventListener("click", ({ target }) => target.closest("button") && choose("field", target.closest("button").value));
}

function ticks(low, high) {
  const rough = (high - low) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(14)));
}

function chart({ field, points, span_s: [start_s, end_s] }, limits, width) {
  const bounds = limits.flatMap((limit) => [limit.min, limit.max].filter((value) => value != null).map((value) => [value, limit.severity]));
  const values = [...points.flatMap((point) => [point.min, point.max]), ...bounds.map(([value]) => value)];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = Math.max((most - least) / 50, Math.abs(most) * 1e-9, least === most ? 1 : 0);
  const marks = ticks(least - room, most + room);
  const left = Math.max(LEFT, 7 * Math.max(...marks.map((mark) => String(mark).length)) + 10);
  const x = (time_s) => left + ((width - left - 6) * (time_s - start_s)) / (end_s - start_s);
  const y = (value) => TOP + PLOT * (1 - (value - marks[0]) / (marks.at(-1) - marks[0]));
  // Nothing is known between passes, so no line joins them.
  const runs = [];
  points.forEach((point, index) => {
    point.time_s = show.seconds(point.time);
    if (!index || point.time_s - points[index - 1].time_s > NEW_PASS_S) runs.push([]);
    runs.at(-1).push([x(point.time_s), y(point.mean)]);
  });
  const tone = (point) => (limits.some((limit) => breaks(limit, point.min) || breaks(limit, point.max)) ? "error" : "down");
  const when = (time_s) => (end_s - start_s > 2 * 86400 ? show.day(time_s) : end_s - start_s > 7200 ? show.minute(time_s) : show.clock(time_s));
  return svg(
    "svg",
    { class: "figure", viewBox: `0 0 ${width} ${TOP + PLOT + AXIS}`, role: "img", "aria-label": `${field.name} over time` },
    marks.map((mark) => [svg("path", { class: "grid", d: `M${left} ${y(mark)}H${width}` }), label(left - 6, y(mark) + 3.5, String(mark), "end")]),
    bounds.map(([value, severity]) => [svg("path", { class: `line limit ${severity}`, d: `M${left} ${y(value)}H${width}` }), label(left + 4, y(value) - 4, `limit ${figure(value)}`, "start")]),
    runs.map((run) => svg("path", { class: "line down", d: path(run) })),
    points.map((point) => [
      point.min < point.max && svg("path", { class: `line spread ${tone(point)}`, d: `M${x(point.time_s)} ${y(point.min)}V${y(point.max)}` }),
      svg("circle", { class: `point ${tone(point)}`, cx: x(point.time_s), cy: y(point.mean), r: 2.5 }, svg("title", null, `${figure(point.mean)} at ${show.moment(point.time_s, now_s(), show.clock)}`)),
    ]),
    (width < 500 ? [0, 0.5, 1] : [0, 0.25, 0.5, 0.75, 1]).map((share) => {
      const time_s = start_s + share * (end_s - start_s);
      return label(x(time_s), TOP + PLOT + AXIS - 4, when(time_s), share ? (share < 1 ? "middle" : "end") : "start");
    }),
  );
}

const select = (name, title, value, options) =>
  html("select", { name, "aria-label": title }, options.map(([key, text]) => html("option", { value: key, selected: key === value }, text)));

export function telemetry(width) {
  const newest = feed.topics.telemetry?.at(-1) ?? feed.topics;
  if (heardOf !== newest && !timer) {
    if (!plot) load();
    heardOf = newest;
    timer = setTimeout(() => {
      timer = null;
      load();
    }, REFRESH_MS);
  }
  if (!plot) return null;
  const { satellite, field, points, span, problem } = plot;
  const limitsOf = (name) => satellite.limits.filter((limit) => limit.field === name);
  const passes = satellite.passes.map(([start], index) => (index ? [start, `Pass of ${show.day(show.seconds(start))} ${show.minute(show.seconds(start))}`] : ["pass", "Last pass"]));
  const values = satellite.fields.map((each) => {
    const kind = isNumber(each) && limitsOf(each.name).some((limit) => breaks(limit, each.value)) ? "broken" : null;
    const attributes = { value: each.name, class: kind, disabled: !isNumber(each), title: `${each.name} at ${show.moment(show.seconds(each.time), now_s(), show.clock)}`, "aria-pressed": String(each.name === field?.name) };
    return html("button", attributes, html("span", null, each.name), html("b", null, figure(each.value)));
  });
  return [
    heading(
      ["Telemetry ", note(field?.name)],
      actions(
        select("satellite", "Satellite", String(satellite.norad_id), satellites.map((each) => [String(each.norad_id), each.name])),
        select("span", "Span", chosen.span, [passes[0], ...Object.keys(DAYS).map((name) => [name, `Last ${name}`]), ...passes.slice(1)]),
        html("a", { class: "button", href: `api/telemetry/${satellite.norad_id}/csv?${new URLSearchParams(span)}` }, "CSV"),
      ),
    ),
    problem ? empty(`The fields cannot be read. ${problem}`) : points.length ? chart(plot, limitsOf(field.name), width) : empty("No number was heard in this span."),
    scroller(html("div", { class: "fields" }, values)),
  ];
}

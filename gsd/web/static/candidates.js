// After a shared launch: how the objects that may be ours stand.

import { badge, heading, html, note, table } from "./dom.js";
import { feed } from "./feed.js";

const COLUMNS = [["Object"], ["Number", "right"], ["Misfit", "right"], ["Frequency", "right optional"], ["Late by", "right optional"], ["", "grow"]];

function ranking({ name, clear, verdict, advice, measurements, candidates }) {
  const rows = candidates.map((each, place) => [
    each.ruled_out ? "muted" : null,
    html("b", null, each.name),
    String(each.norad_id),
    ...(each.rms_hz == null ? ["", "", ""] : [`${each.rms_hz.toFixed(0)} Hz`, `${(each.frequency_hz / 1e6).toFixed(6)} MHz`, `${each.time_offset_s.toFixed(1)} s`]),
    place ? each.ruled_out && "Ruled out" : badge(clear ? "Ours" : "Tuned to", clear ? "good" : "accent"),
  ]);
  return [heading(`Which object is ${name}?`, note(`${measurements} measurements`)), html("p", null, verdict), advice && html("p", null, advice), table(COLUMNS, rows)];
}

export const candidates = () => (feed.topics.candidates?.satellites ?? []).map(ranking);

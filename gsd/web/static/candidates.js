// After a shared launch: how the objects that may be ours stand.

import { badge, detail, heading, html, note, prose, table, unseen } from "./dom.js";
import { feed, now_s } from "./feed.js";
import * as show from "./format.js";

const COLUMNS = [["Object", "grow"], ["Number", "right"], ["Misfit", "right"], ["Frequency", "right optional"], ["Late by", "right optional"], [unseen("Standing"), "right"]];

function ranking({ name, clear, verdict, advice, measurements, candidates }) {
  const rows = candidates.map((each, place) => [
    each.ruled_out ? "muted" : null,
    html("b", null, each.name),
    String(each.norad_id),
    show.number(each.rms_hz, 0, " Hz"),
    show.megahertz(each.frequency_hz, 5),
    show.number(each.time_offset_s, 1, " s"),
    place ? each.ruled_out && badge("Ruled out") : badge(clear ? "Ours" : "Tuned to", clear ? "good" : "accent"),
  ]);
  return [
    heading(["Candidates ", note(name)], note(show.count(measurements, "measurement"))),
    html("p", null, verdict),
    advice && detail(prose(show.sentence(advice, now_s()).replace(/gsd settle .*$/, "`$&`"))),
    table(COLUMNS, rows),
  ];
}

export const candidates = () => (feed.topics.candidates?.satellites ?? []).map(ranking);

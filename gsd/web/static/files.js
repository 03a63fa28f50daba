// The inbox and the satellites' directories.

import { commandButton, dialogButton } from "./commands.js";
import { badge, entry, heading, html, line, list, note } from "./dom.js";
import { feed, now_s, speaks } from "./feed.js";
import * as show from "./format.js";

export const isOpen = (row) => !["sent", "done", "failed", "cancelled"].includes(row.state);
export const when = (time) => time && show.moment(show.seconds(time), now_s());
export const fileName = (row) => row.name || `File ${row.file_id}`;
export const progress = (done_bytes, size_bytes) => (done_bytes && done_bytes < size_bytes ? `${show.size(done_bytes)} of ${show.size(size_bytes)}` : show.size(size_bytes));

export function inbox() {
  const atHome = feed.name === feed.link?.home;
  const rows = (feed.topics.transfers?.inbox ?? []).map((row) =>
    entry(
      row.name,
      atHome && html("a", { class: "button", href: `api/inbox/${row.id}`, download: true, "aria-label": `Download ${row.name}` }, "Download"),
      line(row.source && `From ${row.source}`, show.size(row.size_bytes), when(row.received), row.title),
    ),
  );
  if (!rows.length) return null;
  return [heading("Inbox", !atHome && note("Download from the station’s own page")), list(rows)];
}

export function directory() {
  const key = (row) => `${row.norad_id}/${row.file_id}`;
  const { inbox: received = [], downloads = [] } = feed.topics.transfers ?? {};
  const held = new Set(received.map(key));
  const wanted = new Set(downloads.filter(isOpen).map(key));
  const rows = (feed.topics.directory?.files ?? []).map((row) => {
    const fetch = row.norad_id != null && commandButton("Fetch", "get", { satellite: row.norad_id, file_id: row.file_id }, { "aria-label": `Fetch ${fileName(row)}, number ${row.file_id}` });
    const side = held.has(key(row)) ? badge("In the inbox", "good") : wanted.has(key(row)) ? badge("Wanted", "accent") : fetch;
    const route = row.to ? `${row.source} → ${row.to}` : row.source;
    return entry(row.title || fileName(row), side, line(row.title && row.name, route, progress(row.received_bytes, row.size_bytes), when(row.uploaded)));
  });
  if (!speaks("pacsat", "cfdp")) return null;
  return [heading("Directory", dialogButton("Fetch a file…", "get")), list(rows, "No directory has been heard yet.")];
}

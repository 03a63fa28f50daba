// Transfers, the inbox and the satellites' directories.

import { commandButton, dialogButton } from "./commands.js";
import { badge, bar, entry, heading, html, list, note } from "./dom.js";
import { feed, now_s } from "./feed.js";
import * as show from "./format.js";

const TONES = { sent: "good", done: "good", failed: "error", sending: "accent", receiving: "accent" };
const FINISHED = ["sent", "done", "failed", "cancelled"];
const line = (...parts) => html("p", { class: "note" }, show.joined(...parts));
const when = (time) => time && show.moment(show.seconds(time), now_s());
const stateBadge = (row) => badge(show.capital(row.state), TONES[row.state]);
const fileName = (row) => row.name || `File ${row.file_id}`;
const progress = (done_bytes, size_bytes) => (done_bytes && done_bytes < size_bytes ? `${show.size(done_bytes)} of ${show.size(size_bytes)}` : show.size(size_bytes));

function upload(row) {
  const open = !FINISHED.includes(row.state);
  const again = row.state === "failed" || row.state === "cancelled";
  const button = open ? commandButton("Cancel", "cancel", { id: row.id }) : again && commandButton("Retry", "retry", { id: row.id });
  return entry(
    `↑ ${row.name}`,
    [stateBadge(row), button],
    line(`To ${row.to}`, progress(row.sent_bytes, row.size_bytes), row.title, open && row.planned && `pass at ${when(row.planned)}`, row.reason),
    open && bar(row.sent_bytes, row.size_bytes, "up"),
  );
}

const download = (row) =>
  entry(
    `↓ ${fileName(row)}`,
    [stateBadge(row), !FINISHED.includes(row.state) && row.norad_id != null && commandButton("Cancel", "get", { satellite: row.norad_id, file_id: row.file_id, cancel: true }, { "aria-label": `Stop fetching ${fileName(row)}` })],
    line(`File ${row.file_id}`, row.size_bytes != null && progress(row.received_bytes, row.size_bytes), row.reason),
    !FINISHED.includes(row.state) && bar(row.size_bytes ? row.received_bytes : 0, row.size_bytes),
  );

export function transfers() {
  const { outbox = [], downloads = [] } = feed.topics.transfers ?? {};
  const rows = [...outbox.map((row) => [row, upload]), ...downloads.map((row) => [row, download])];
  rows.sort(([one], [other]) => FINISHED.includes(one.state) - FINISHED.includes(other.state));
  return [
    heading("Transfers", dialogButton("Send a file…", "send", { class: "primary" })),
    list(rows.map(([row, draw]) => draw(row)), "Nothing is queued."),
  ];
}

export function inbox() {
  const atHome = feed.name === feed.link?.home;
  const rows = (feed.topics.transfers?.inbox ?? []).map((row) =>
    entry(
      row.name,
      atHome && html("a", { class: "button", href: `api/inbox/${row.id}`, download: true }, "Download"),
      line(row.source && `From ${row.source}`, show.size(row.size_bytes), when(row.received), row.title),
    ),
  );
  return [heading("Inbox", rows.length > 0 && !atHome && note("Download from the station’s own page")), list(rows, "No file has arrived yet.")];
}

export function directory() {
  const key = (row) => `${row.norad_id}/${row.file_id}`;
  const { inbox: received = [], downloads = [] } = feed.topics.transfers ?? {};
  const held = new Set(received.map(key));
  const wanted = new Set(downloads.filter((row) => !FINISHED.includes(row.state)).map(key));
  const rows = (feed.topics.directory?.files ?? []).map((row) => {
    const fetch = row.norad_id != null && commandButton("Fetch", "get", { satellite: row.norad_id, file_id: row.file_id });
    const side = held.has(key(row)) ? badge("In the inbox", "good") : wanted.has(key(row)) ? badge("Wanted", "accent") : fetch;
    const route = row.to ? `${row.source} → ${row.to}` : row.source;
    return entry(row.title || fileName(row), side, line(row.title && row.name, route, progress(row.received_bytes, row.size_bytes), when(row.uploaded)));
  });
  return [heading("Directory", dialogButton("By number…", "get")), list(rows, "No directory has been heard yet.")];
}

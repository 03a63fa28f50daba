// All that waits for a pass, each with the way to call it off, and what became of the last transfers.

import { commandButton, dialogButton } from "./commands.js";
import { actions, badge, bar, entry, heading, html, line, list } from "./dom.js";
import { feed, hasFrames, now_s, speaks } from "./feed.js";
import { fileName, isOpen, progress, when } from "./files.js";
import * as show from "./format.js";
import { isSkipped, undoButton } from "./schedule.js";

const TONES = { sent: "good", done: "good", failed: "error", sending: "accent", receiving: "accent" };
const stateBadge = (row) => badge(show.capital(row.state), TONES[row.state]);

function upload(row) {
  const button = (text, command) => commandButton(text, command, { id: row.id }, { "aria-label": `${text} upload ${row.id}, ${row.name}` });
  const state = row.state !== "sent" ? stateBadge(row) : row.confirmed ? badge("Delivered", "good") : badge("Sent, not confirmed");
  return entry(
    `↑ ${row.name}`,
    [state, isOpen(row) ? button("Cancel", "cancel") : row.state !== "sent" && button("Retry", "retry")],
    line(`To ${row.to}`, progress(row.sent_bytes, row.size_bytes), row.title, isOpen(row) && row.planned && `pass at ${when(row.planned)}`, row.reason),
    isOpen(row) && row.sent_bytes > 0 && bar(row.sent_bytes, row.size_bytes, `Upload of ${row.name}`, "up"),
  );
}

function download(row) {
  const fields = { satellite: row.norad_id, file_id: row.file_id, cancel: true };
  return entry(
    `↓ ${fileName(row)}`,
    [stateBadge(row), isOpen(row) && row.norad_id != null && commandButton("Cancel", "get", fields, { "aria-label": `Cancel download ${row.file_id}, ${fileName(row)}` })],
    line(row.name.endsWith("/") && "Listing", row.size_bytes != null && progress(row.received_bytes, row.size_bytes), row.reason),
    isOpen(row) && row.size_bytes > 0 && row.received_bytes > 0 && bar(row.received_bytes, row.size_bytes, `Download of ${fileName(row)}`),
  );
}

const frame = (row) =>
  entry(
    `↑ Frame ${row.id}`,
    [badge("Waiting"), commandButton("Cancel", "withdraw", { id: row.id }, { "aria-label": `Cancel frame ${row.id}` })],
    line(row.text, `${show.count(row.repeats, "time")} to go`, `dropped at ${when(row.expires)}`),
  );

const choice = (pass) =>
  entry(pass.name, [pass.forced ? badge("Forced", "warning") : badge("Skipped"), undoButton(pass, "Cancel")], line(`Pass at ${when(pass.start)}`));

export function queue() {
  const { outbox = [], downloads = [] } = feed.topics.transfers ?? {};
  const { contacts = [], left_out = [] } = feed.topics.schedule ?? {};
  const chosen = [...contacts.filter((pass) => pass.forced), ...left_out.filter(isSkipped)].filter((pass) => show.seconds(pass.end) > now_s());
  const waiting = [
    ...outbox.filter(isOpen).map(upload),
    ...downloads.filter(isOpen).map(download),
    ...(feed.topics.queued_frames?.frames ?? []).map(frame),
    ...chosen.sort((one, other) => show.seconds(one.start) - show.seconds(other.start)).map(choice),
  ];
  // A download that is done is in the inbox.
  const past = [...outbox.filter((row) => !isOpen(row)).map(upload), ...downloads.filter((row) => row.state === "failed").map(download)];
  const divider = html("li", { class: "note" }, waiting.length ? "Finished" : "Nothing waits. Finished:");
  return [
    heading("Queue", actions(hasFrames() && dialogButton("Frame…", "frame", { "aria-label": "Queue a frame…" }), speaks("pacsat", "cfdp") && dialogButton("Send a file…", "send"))),
    list([...waiting, ...(past.length ? [divider, ...past] : [])], "Nothing waits."),
  ];
}

// The top of the page: is the station well, what is it doing, what comes next, and may it transmit.

import { commandButton, dialogButton } from "./commands.js";
import { actions, badge, bar, detail, heading, html, note, prose } from "./dom.js";
import { feed, liveTrack, now_s, trouble } from "./feed.js";
import * as show from "./format.js";

const headline = (text, tone = "") => html("p", { class: `headline ${tone}` }, text);
const moved = ({ bytes_up, bytes_down }) => show.joined(bytes_up && `↑ ${show.size(bytes_up)}`, bytes_down && `↓ ${show.size(bytes_down)}`);
const raised = () => feed.topics.alerts?.alerts ?? [];

export function identity() {
  const station = feed.topics.state?.station;
  if (!station) return html("h1", null, feed.name ?? "gsd");
  const name = station.name.toUpperCase() === station.callsign ? null : station.name;
  const place = `${show.latitude(station.latitude_deg)}, ${show.longitude(station.longitude_deg)}`;
  return [html("h1", null, station.callsign), note(show.joined(name, place, `gsd ${station.version}`))];
}

export function clock() {
  const { state } = feed.topics;
  const kind = trouble()?.kind;
  const words = { lost: "Disconnected", broker: "No broker", waiting: "Waiting", stale: "Stale", offline: "Offline" };
  return [
    state && state.speed !== 1 && badge(state.speed ? `Simulation ×${Math.round(state.speed)}` : "Simulation", "optional"),
    badge(words[kind] ?? "Live", `optional dot ${kind === "waiting" ? "" : kind ? "error" : "good"}`),
    state &&
      html(
        "button",
        { id: "zone", title: "Switch between local time and UTC" },
        html("span", { class: "note optional" }, `${show.day(now_s())} `),
        html("time", null, show.clock(now_s())),
        note(` ${show.zoneName(now_s())}`),
        show.offset_s(now_s(), false) !== 0 && html("span", { class: "note optional" }, ` · ${show.otherZone(now_s())}`),
      ),
  ];
}

export function banner() {
  const { kind, age_s } = trouble() ?? {};
  const last = feed.topics.state ? `What you see is from ${show.clock(show.seconds(feed.topics.state.time))} ${show.zoneName(now_s())}.` : "";
  const text = {
    lost: () => `Connection lost. Trying again. ${last}`,
    broker: () => `${feed.link.broker_problem} ${last}`,
    waiting: () => (!feed.link ? "Connecting…" : feed.name ? `Waiting for the station ${feed.name}…` : "Waiting for a station to appear on the broker…"),
    offline: () => `The station is offline. ${last}`,
    stale: () => `Stale data: the station has said nothing for ${show.duration(age_s)}. ${last}`,
  }[kind];
  return text && html("p", { class: `banner ${kind === "waiting" ? "" : "error"}` }, text());
}

// The tab tells the essentials too, for a page left in the background.
export function title() {
  const { state } = feed.topics;
  if (!state) return "gsd";
  const coming = state.contact ?? state.next;
  const doing = state.activity === "contact" ? coming?.name : coming && `${coming.name} in ${show.duration(Math.max(0, show.seconds(coming.start) - now_s()))}`;
  return show.joined(trouble() ? "⚠ No live data" : !state.healthy && "⚠ Fault", doing, state.station.callsign);
}

export function health() {
  const errors = raised().filter((alert) => alert.severity === "error");
  const warnings = raised().length - errors.length;
  if (trouble()) return [heading("Health"), headline("Unknown", "dot"), detail("There is no live data.")];
  const { totals, healthy } = feed.topics.state;
  // The alerts can arrive before the state that sums them up.
  const [text, tone] = errors.length || !healthy
    ? [errors.length ? show.count(errors.length, "fault") : "Fault", "error"]
    : warnings
      ? [show.count(warnings, "warning"), "warning"]
      : ["All well", "good"];
  const done = totals.contacts ? show.joined(`${show.count(totals.contacts, "contact")} since start`, moved(totals)) : "Nothing needs attention.";
  return [heading("Health"), headline(text, `dot ${tone}`), detail(raised().length ? "The details are below." : done)];
}

export function now() {
  const { activity, contact } = feed.topics.state;
  const hasRotor = "device/rotor" in feed.topics;
  const ask = contact && `End the contact with ${contact.name}?`;
  const head = heading(
    "Now",
    actions(
      contact && commandButton("Abort", "abort", {}, { ask }),
      hasRotor && !contact && dialogButton("Point…", "point"),
      hasRotor && commandButton("Park", "park", {}, { ask }),
    ),
  );
  if (!contact) {
    const [text, more] = {
      manual: ["Pointed by hand", "Until the next contact."],
      stopped: ["Stopped", "The daemon has shut down."],
    }[activity] ?? ["Idle", feed.topics.state.next ? "Waiting for the next pass." : "Nothing is planned."];
    return [head, headline(text), detail(more)];
  }
  const [start_s, end_s] = [show.seconds(contact.start), show.seconds(contact.end)];
  if (activity !== "contact") {
    return [head, headline(contact.name), detail("Getting ready · starts in ", html("b", null, show.countdown(start_s - now_s())))];
  }
  const track = liveTrack();
  return [
    head,
    headline(contact.name, "dot accent"),
    detail(html("b", null, show.countdown(end_s - now_s())), show.joined(" left", track && moved(track))),
    bar(now_s() - start_s, end_s - start_s, "Time gone of this contact"),
  ];
}

export function next() {
  const pass = feed.topics.state.next;
  if (!pass) return [heading("Next contact"), headline("None planned"), detail("No pass is in the schedule.")];
  const start_s = show.seconds(pass.start);
  return [
    heading("Next contact", actions(commandButton("Skip", "skip", { satellite: pass.norad_id, time: show.middle(pass) }, { "aria-label": "Skip the next contact" }))),
    html("p", { class: "headline pair" }, html("span", null, pass.name), " ", html("small", { id: "countdown" }, `in ${show.countdown(start_s - now_s())}`)),
    detail(show.joined(`At ${show.moment(start_s, now_s())} for ${show.length(pass)}`, `${show.degrees(pass.max_elevation_deg)} high`, pass.capacity_bytes && show.size(pass.capacity_bytes))),
  ];
}

export function transmitter() {
  const { interlock, inhibited } = feed.topics.state;
  const toggle = inhibited ? commandButton("Resume", "resume", {}, { class: "primary" }) : commandButton("Inhibit", "inhibit", {}, { class: "danger" });
  const [text, tone] = inhibited ? ["Inhibited", "warning"] : interlock.open ? ["Clear to send", "good"] : ["Cannot send", ""];
  const reasons = detail(show.capital(interlock.reasons.join("; ")));
  return [heading("Transmitter", actions(toggle)), headline(text, `dot ${tone}`), interlock.open ? detail("Every safety check passes.") : reasons];
}

export function alerts() {
  if (!raised().length) return null;
  const rows = raised()
    .toSorted((one, other) => one.severity.localeCompare(other.severity))
    .map((alert) =>
      html("li", null, badge(alert.severity === "error" ? "Fault" : "Warning", alert.severity), html("span", null, prose(show.sentence(alert.message, now_s()))), note(`since ${show.moment(show.seconds(alert.since), now_s())}`)),
    );
  return html("ul", { class: "alerts" }, rows);
}

// Devices, the frame monitor, events, and the other stations on the broker.

import { badge, bar, entry, heading, html, line, list, note, prose, scroller } from "./dom.js";
import { condition, feed, liveTrack, now_s } from "./feed.js";
import * as show from "./format.js";

const STATUS = { ok: ["OK", "good"], fault: ["Fault", "error"], off: ["Off", ""], unknown: ["Unknown", ""] };

function readings(device) {
  const track = liveTrack();
  if (device.name === "radio") {
    const { downlink_hz, uplink_hz } = track ?? device;
    return [downlink_hz != null && `↓ ${show.megahertz(downlink_hz)}`, uplink_hz != null && `↑ ${show.megahertz(uplink_hz)}`];
  }
  if (["tnc", "modem"].includes(device.name)) return track ? [track.bit_rate > 0 && `${track.bit_rate} bit/s`, `${track.frames_heard} heard`, `${track.frames_sent} sent`] : [];
  const [azimuth_deg, elevation_deg] = track ? [track.rotor_azimuth_deg, track.rotor_elevation_deg] : [device.azimuth_deg, device.elevation_deg];
  // Where the antenna looks, as the sky has it, and not what the rotor's dials say.
  const over = elevation_deg > 90;
  return [
    azimuth_deg != null && `Azimuth ${show.azimuth(azimuth_deg + 180 * over)}`,
    elevation_deg != null && `elevation ${show.degrees(over ? 180 - elevation_deg : elevation_deg)}`,
    over && "flipped over",
  ];
}

export function devices() {
  const rows = Object.entries({ radio: "Radio", rotor: "Rotor", tnc: "TNC", modem: "Modem" }).flatMap(([name, title]) => {
    const device = feed.topics[`device/${name}`];
    return device ? [entry([title, " ", note(device.driver)], badge(...STATUS[device.status]), line(...(device.problem ? [device.problem] : readings(device))))] : [];
  });
  const { energy, elements } = feed.topics.state;
  if (energy) {
    const battery = energy.battery_wh != null && `battery ${show.number(energy.battery_wh, 0, " Wh")}`;
    const used = `${show.number(energy.used_today_wh, 1)} of ${show.number(energy.budget_wh, 0, " Wh")} used today`;
    rows.push(entry("Power", energy.powered ? badge("On", "good") : badge("Off"), line(used, battery), bar(energy.used_today_wh, energy.budget_wh, "Energy used today", "up")));
  }
  const ages = elements.toSorted((one, other) => other.age_days - one.age_days).map((set) => `${set.name} ${show.number(set.age_days, 1, " days")}`);
  if (ages.length) rows.push(entry("Age of elements", null, line(...ages.slice(0, 6), ages.length > 6 && `${ages.length - 6} newer`)));
  return [heading("Devices"), list(rows, "No device has reported yet.")];
}

let held = null;
export const holdFrames = () => (held = held ? null : [...(feed.topics.frame ?? [])]);

export function frames() {
  const rows = (held ?? feed.topics.frame ?? []).toReversed().map((frame) =>
    html("li", { class: frame.direction, title: frame.hex }, note(show.moment(show.seconds(frame.time), now_s(), show.clock)), html("b", null, frame.direction === "up" ? "↑" : "↓"), html("span", null, frame.text)),
  );
  if (!rows.length) return null;
  const hold = html("button", { id: "hold", "aria-pressed": String(Boolean(held)) }, held ? "Go on" : "Hold");
  return [
    heading("Frames", hold),
    scroller(html("ul", { class: "monitor" }, rows)),
  ];
}

export function events() {
  const rows = (feed.topics.event ?? []).toReversed().map((event) => html("li", { class: "event" }, note(show.moment(show.seconds(event.time), now_s())), html("span", null, prose(show.sentence(event.message, now_s())))));
  return [heading("Events"), list(rows, "Nothing has happened yet.")];
}

export function stations() {
  if ([...feed.stations.keys()].every((name) => name === feed.name)) return null;
  const rows = [...feed.stations].sort(([one], [other]) => one.localeCompare(other)).map(([name, station]) => {
    const { state } = station;
    const kind = condition(station);
    const [text, tone] = kind !== "live" ? [show.capital(kind), "warning"] : state.healthy ? ["Well", "good"] : ["Fault", "error"];
    const coming = state?.contact ?? state?.next;
    const doing = state?.activity === "contact" ? `In contact with ${coming?.name}` : coming && `${coming.name} at ${show.moment(show.seconds(coming.start), now_s(station))}`;
    const title = name === feed.name ? [name, " ", note("shown here")] : html("a", { href: `?station=${name}` }, name);
    return entry(title, badge(text, tone), line(state?.station.callsign, kind === "live" && doing));
  });
  return [heading("Stations on the broker"), list(rows, "None yet.")];
}

// The stream of updates from the server, and all that the page knows from it.

import { seconds } from "./format.js";

// The server writes at least every 2 s.
const SILENCE_S = 6;
const KEPT = { track: 2000, event: 100, frame: 200, telemetry: 1 };
const elapsed_s = () => performance.now() / 1000;

// `topics` holds the newest message of each topic of the station shown, and a list for each stream.
export const feed = { name: new URLSearchParams(location.search).get("station"), link: null, stations: new Map(), topics: {} };
let heard_s = elapsed_s();
let lost = false;

export const query = () => (feed.name ? `?station=${encodeURIComponent(feed.name)}` : "");

// An older station does not say which file protocols it has.
export const speaks = (...protocols) => protocols.some((each) => (feed.topics.state?.station.file_protocols ?? ["pacsat"]).includes(each));
export const hasFrames = () => "device/tnc" in feed.topics || "device/modem" in feed.topics;

export function connect(changed) {
  let source;
  let opened_s;
  const open = () => {
    source?.close();
    opened_s = elapsed_s();
    source = new EventSource(`api/events${query()}`);
    source.onopen = () => {
      // The server starts again from the beginning.
      feed.stations = new Map();
      feed.topics = {};
      changed("all");
    };
    source.onerror = () => {
      lost = true;
      changed("link");
    };
    source.onmessage = (event) => {
      [heard_s, lost] = [elapsed_s(), false];
      const update = JSON.parse(event.data);
      take(update);
      changed(update.station === feed.name || update.topic === "link" ? update.topic.split("/")[0] : "stations");
      if (!feed.name && update.topic === "state") {
        feed.name = update.station;
        open();
      }
    };
  };
  open();
  // A browser neither notices a dead network nor retries after an HTTP error.
  setInterval(() => {
    const quiet_s = elapsed_s() - Math.max(heard_s, opened_s);
    if (quiet_s > (lost ? 2 : SILENCE_S)) {
      lost = true;
      open();
    }
  }, 500);
}

function take({ station, topic, age_s, data }) {
  if (topic === "link") {
    feed.link = data;
    feed.name ??= station;
    return;
  }
  if (topic === "status" || topic === "state") {
    const known = { ...feed.stations.get(station), [topic]: data };
    if (topic === "state") known.at_s = elapsed_s() - age_s;
    if (data === "gone") feed.stations.delete(station);
    else feed.stations.set(station, known);
  }
  if (station !== feed.name) return;
  if (!(topic in KEPT)) {
    feed.topics[topic] = data;
    return;
  }
  const stream = (feed.topics[topic] ??= []);
  stream.push(data);
  if (stream.length <= KEPT[topic]) return;
  feed.topics[topic] = topic === "track" ? trackOf(feed.topics.pass?.contact).filter((_, index) => index % 2 === 0) : stream.slice(1);
}

// "live", "stale" or "offline".
export function condition(station) {
  if (station?.status !== "online") return "offline";
  return station.state && elapsed_s() - station.at_s < 1.5 * station.state.interval_s + 5 ? "live" : "stale";
}

// Why what is shown cannot be believed, if so.
export function trouble() {
  const station = feed.stations.get(feed.name);
  if (lost) return { kind: "lost", age_s: elapsed_s() - heard_s };
  if (feed.link?.broker_problem && feed.name !== feed.link.home) return { kind: "broker" };
  if (!station?.state) return { kind: "waiting" };
  const kind = condition(station);
  return kind === "live" ? null : { kind, age_s: elapsed_s() - station.at_s };
}

// The station's clock, which in a demo is neither today nor real time. It stops when the news does.
export function now_s(station = feed.stations.get(feed.name)) {
  if (!station?.state) return Date.now() / 1000;
  const { time, speed, interval_s } = station.state;
  const ahead_s = lost || condition(station) !== "live" ? 0 : (elapsed_s() - station.at_s) * (speed ?? 0);
  return seconds(time) + Math.min(ahead_s, 2 * interval_s);
}

export function trackOf(contact) {
  if (!contact) return [];
  const [start_s, end_s] = [seconds(contact.start) - 1, seconds(contact.end) + 1];
  return (feed.topics.track ?? []).filter((point) => {
    point.time_s ??= seconds(point.time);
    return point.norad_id === contact.norad_id && point.time_s >= start_s && point.time_s <= end_s;
  });
}

export const liveTrack = () => (feed.topics.state?.activity === "contact" ? trackOf(feed.topics.state.contact).at(-1) : undefined);

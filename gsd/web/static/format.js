// Numbers and times as an operator reads them. Instants are Unix seconds, shown in the browser's zone or in UTC.

const NONE = "–";
const pad = (number) => String(number).padStart(2, "0");
const iso = (time_s) => new Date(time_s * 1000).toISOString();
const POINTS = "N NE E SE S SW W NW".split(" ");

let inUtc = localStorage.getItem("zone") === "UTC";
export const switchZone = () => localStorage.setItem("zone", (inUtc = !inUtc) ? "UTC" : "local");
export const zone = (utc = inUtc) => (utc ? "UTC" : Intl.DateTimeFormat().resolvedOptions().timeZone);
export const offset_s = (time_s, utc = inUtc) => (utc ? 0 : -60 * new Date(time_s * 1000).getTimezoneOffset());
const wall = (time_s, utc) => iso(time_s + offset_s(time_s, utc));

export function zoneName(time_s, utc = inUtc) {
  const minutes = Math.abs(offset_s(time_s, utc)) / 60;
  return minutes ? `UTC${offset_s(time_s, utc) < 0 ? "−" : "+"}${Math.floor(minutes / 60)}${minutes % 60 ? `:${pad(minutes % 60)}` : ""}` : "UTC";
}

export const seconds = (text) => Date.parse(text) / 1000;
export const clock = (time_s) => wall(time_s).slice(11, 19);
export const minute = (time_s, utc) => wall(time_s, utc).slice(11, 16);
export const date = (time_s) => wall(time_s).slice(0, 10);
export const day = (time_s) => new Date(wall(time_s)).toUTCString().slice(5, 11).replace(/^0/, "");
export const moment = (time_s, now_s, time = minute) => (date(time_s) === date(now_s) ? time(time_s) : `${day(time_s)} ${time(time_s)}`);
export const middle = (pass) => iso((seconds(pass.start) + seconds(pass.end)) / 2);
export const otherZone = (time_s) => `${minute(time_s, !inUtc)} ${inUtc ? "local" : "UTC"}`;

// The station writes times in UTC. This puts those in one of its sentences into the page's zone.
export const sentence = (text, now_s) =>
  text.replace(/(?<=\s)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g, (time) => (Number.isNaN(seconds(time)) ? time : moment(seconds(time), now_s)));

// With its units, so that it cannot be taken for a time of day.
export function countdown(span_s) {
  const whole = Math.max(0, Math.round(span_s));
  const [days, hours, minutes] = [Math.floor(whole / 86400), Math.floor(whole / 3600) % 24, Math.floor(whole / 60) % 60];
  if (days) return `${days} d ${hours} h`;
  if (hours) return `${hours} h ${minutes} min`;
  return minutes >= 10 ? `${minutes} min` : minutes ? `${minutes} min ${pad(whole % 60)} s` : `${whole} s`;
}

export function duration(span_s) {
  if (span_s < 90) return `${Math.round(span_s)} s`;
  return span_s < 5400 ? `${Math.round(span_s / 60)} min` : `${(span_s / 3600).toFixed(1)} h`;
}
export const length = (pass) => duration(seconds(pass.end) - seconds(pass.start));

export const number = (value, digits = 0, unit = "") =>
  value == null ? NONE : `${value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−")}${unit}`;
export const signed = (value, digits, unit) => (value > 0 ? "+" : "") + number(value, digits, unit);
export const degrees = (value, digits = 0) => number(value, digits, "°");
export const megahertz = (value_hz, digits = 4) => (value_hz == null ? NONE : number(value_hz / 1e6, digits, " MHz"));
// From 0° to 360°, however a rotor counts its turns.
const turned = (value_deg, digits) => ((Number(value_deg.toFixed(digits)) % 360) + 360) % 360;
export const azimuth = (value_deg, digits = 0) => (value_deg == null ? NONE : degrees(turned(value_deg, digits), digits));
export const compass = (value_deg) => (value_deg == null ? NONE : `${azimuth(value_deg)} ${POINTS[Math.round(turned(value_deg, 1) / 45) % 8]}`);
export const latitude = (value) => `${Math.abs(value).toFixed(2)}° ${value < 0 ? "S" : "N"}`;
export const wrap = (value_deg) => ((((value_deg + 180) % 360) + 360) % 360) - 180;
export const longitude = (value) => `${Math.abs(wrap(value)).toFixed(2)}° ${wrap(value) < 0 ? "W" : "E"}`;
export const count = (amount, noun) => `${amount} ${noun}${amount === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function size(bytes) {
  if (bytes == null) return NONE;
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 999500 ? number(bytes / 1e3, bytes < 99950 ? 1 : 0, " kB") : number(bytes / 1e6, 2, " MB");
}

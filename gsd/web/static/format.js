// Numbers and times as an operator reads them. Instants are Unix seconds, and always shown in UTC.

const NONE = "–";
const pad = (number) => String(number).padStart(2, "0");
const iso = (time_s) => new Date(time_s * 1000).toISOString();

export const seconds = (text) => Date.parse(text) / 1000;
export const clock = (time_s) => iso(time_s).slice(11, 19);
export const minute = (time_s) => iso(time_s).slice(11, 16);
export const date = (time_s) => iso(time_s).slice(0, 10);
export const day = (time_s) => new Date(time_s * 1000).toUTCString().slice(5, 11).replace(/^0/, "");
export const moment = (time_s, now_s) => (date(time_s) === date(now_s) ? minute(time_s) : `${day(time_s)} ${minute(time_s)}`);
export const middle = (pass) => iso((seconds(pass.start) + seconds(pass.end)) / 2);

export function countdown(span_s) {
  const whole = Math.max(0, Math.round(span_s));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:` : ""}${pad(minutes)}:${pad(whole % 60)}`;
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
export const megahertz = (value_hz) => (value_hz == null ? NONE : number(value_hz / 1e6, 4, " MHz"));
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

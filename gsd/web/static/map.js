// The world, centred on the station's longitude. Units are tenths of a degree, as in land.svg.

import { heading, legend, note, path, readouts, svg } from "./dom.js";
import { feed, liveTrack, now_s } from "./feed.js";
import * as show from "./format.js";

const EARTH_RADIUS_KM = 6371;
const RADIAN = 180 / Math.PI;
const place = (latitude_deg, longitude_deg) => [longitude_deg * 10, -latitude_deg * 10];

// Longitudes run on past ±180° so that a line never jumps; the map repeats to either side.
function unbroken(points) {
  let last_deg = points[0]?.[1];
  return points.map(([latitude_deg, longitude_deg]) => place(latitude_deg, (last_deg += show.wrap(longitude_deg - last_deg))));
}

// All within `radius_deg` of a point on the globe.
function cap(latitude_deg, longitude_deg, radius_deg) {
  const [centre, radius] = [latitude_deg / RADIAN, radius_deg / RADIAN];
  const rim = unbroken(
    Array.from({ length: 181 }, (_, step) => {
      const bearing = (step * 2) / RADIAN;
      const north = Math.sin(centre) * Math.cos(radius) + Math.cos(centre) * Math.sin(radius) * Math.cos(bearing);
      const outward = Math.cos(centre) * Math.cos(radius) - Math.sin(centre) * Math.sin(radius) * Math.cos(bearing);
      return [Math.asin(north) * RADIAN, longitude_deg + Math.atan2(Math.sin(radius) * Math.sin(bearing), outward) * RADIAN];
    }),
  );
  const [first, last] = [rim[0], rim.at(-1)];
  if (Math.abs(first[0] - last[0]) < 1800) return { edge: path(rim), area: `${path(rim)}Z` };
  const pole = latitude_deg > 0 ? -900 : 900;
  return { edge: path(rim), area: `${path([...rim, [last[0], pole], [first[0], pole]])}Z` };
}

// Good to about a degree, which is a pixel or two here.
function night(time_s) {
  const days = time_s / 86400 - 10957.5;
  const ecliptic = (280.46 + 0.9856474 * days + 1.915 * Math.sin((357.528 + 0.9856003 * days) / RADIAN)) / RADIAN;
  const declination_deg = Math.asin(0.3978 * Math.sin(ecliptic)) * RADIAN;
  const ascension_deg = Math.atan2(0.9175 * Math.sin(ecliptic), Math.cos(ecliptic)) * RADIAN;
  return cap(-declination_deg, show.wrap(ascension_deg - 280.46 - 360.98564737 * days + 180), 89.9).area;
}

// Between two points of the ground track, by way of vectors, which know no date line and no pole.
function between({ start, step_s, points }, time_s) {
  const steps = (time_s - show.seconds(start)) / step_s;
  const [pair, share] = [points.slice(Math.floor(steps), Math.floor(steps) + 2), steps % 1];
  if (!(steps >= 0) || pair.length < 2) return null;
  const [one, other] = pair.map(([latitude_deg, longitude_deg, altitude_km]) => {
    const [north, east] = [latitude_deg / RADIAN, longitude_deg / RADIAN];
    return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north), altitude_km];
  });
  const [x, y, z, altitude_km] = one.map((value, index) => value + share * (other[index] - value));
  return { latitude_deg: Math.atan2(z, Math.hypot(x, y)) * RADIAN, longitude_deg: Math.atan2(y, x) * RADIAN, altitude_km };
}

export function map() {
  const { station } = feed.topics.state;
  const track = liveTrack();
  const { contact, points = [], ground_track } = feed.topics.pass ?? {};
  const shown = track ?? (ground_track && between(ground_track, now_s()));
  const minutes = !track && shown ? Math.min(90, (show.seconds(contact.start) - now_s()) / 60) : 0;
  const ahead = Array.from({ length: Math.ceil(minutes) }, (_, step) => between(ground_track, now_s() + 60 * step)).filter(Boolean);
  const reach_deg = shown && Math.acos(EARTH_RADIUS_KM / (EARTH_RADIUS_KM + Math.max(0, shown.altitude_km))) * RADIAN;
  const footprint = shown && cap(shown.latitude_deg, shown.longitude_deg, reach_deg);
  const ground = (some) => path(unbroken(some.map((point) => [point.latitude_deg, point.longitude_deg])));
  const flown = track ? [...points.filter((point) => show.seconds(point.time) < track.time_s), track] : [];
  const [homeX, homeY] = place(station.latitude_deg, show.wrap(station.longitude_deg));
  const [x, y] = shown ? place(shown.latitude_deg, shown.longitude_deg) : [];
  const repeated = (...shapes) => svg("g", null, [-7200, -3600, 0, 3600, 7200].map((shift) => svg("g", { transform: `translate(${shift})` }, shapes.map((shape) => shape?.cloneNode()))));
  const meridians = Array.from({ length: 12 }, (_, step) => `M${step * 300} -900V900`).join("");
  const parallels = [-600, -300, 0, 300, 600].map((level) => `M0 ${level}h3600`).join("");
  const figures = [["Latitude", shown && show.latitude(shown.latitude_deg)], ["Longitude", shown && show.longitude(shown.longitude_deg)], ["Altitude", show.number(shown?.altitude_km, 0, " km")], ...(track ? [["Range", show.number(track.range_km, 0, " km")]] : [])];
  return [
    heading(["Map ", note(contact?.name)], legend(["up round", "Station"], shown && ["down round", "Now"], contact && ["down", "Pass"])),
    svg(
      "svg",
      { class: "figure world", viewBox: `${homeX - 1800} -900 3600 1800`, role: "img", "aria-label": "The satellite's track and footprint on the world" },
      svg("rect", { class: "sea", x: homeX - 1800, y: -900, width: 3600, height: 1800 }),
      repeated(svg("path", { class: "grid", d: meridians + parallels })),
      repeated(svg("use", { class: "land", href: "static/land.svg#land" })),
      repeated(svg("path", { class: "night", d: night(Math.floor(now_s() / 120) * 120) })),
      repeated(
        footprint && svg("path", { class: "area footprint", d: footprint.area }),
        footprint && svg("path", { class: "reach", d: footprint.edge }),
        svg("path", { class: "ahead", d: ground(ahead) }),
        svg("path", { class: "planned", d: ground(points) }),
        svg("path", { class: "flown", d: ground(flown) }),
      ),
      svg("circle", { class: "mark up", cx: homeX, cy: homeY, r: 26 }),
      repeated(shown && svg("circle", { class: "satellite", cx: x, cy: y, r: 32 })),
    ),
    readouts(figures.map(([name, value]) => [name, value ?? "–"])),
  ];
}

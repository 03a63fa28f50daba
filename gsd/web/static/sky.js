// The sky from above: north at the top, the horizon at the rim.

import { heading, label, legend, path, readouts, svg } from "./dom.js";
import { feed, liveTrack } from "./feed.js";
import * as show from "./format.js";

const RIM = 120;

function place(azimuth_deg, elevation_deg) {
  // Past the zenith the radius turns negative, which is just where a flipped antenna looks.
  const radius = (RIM * (90 - elevation_deg)) / 90;
  const angle = (azimuth_deg * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}
const placeOf = (point) => place(point.azimuth_deg, point.elevation_deg);

function grid({ skyline_deg, min_elevation_deg }) {
  const circle = (elevation_deg) => Array.from({ length: 120 }, (_, step) => place(step * 3, elevation_deg));
  const floor_deg = Math.max(0, min_elevation_deg);
  const open = skyline_deg.length ? skyline_deg.map(([azimuth, elevation]) => place(azimuth, Math.max(elevation, floor_deg))) : circle(floor_deg);
  return [
    svg("circle", { class: "sea", r: RIM }),
    svg("path", { class: "skyline", d: `${path(circle(0))}Z${path(open)}Z` }),
    [30, 60].map((elevation) => [svg("circle", { class: "grid", r: (RIM * (90 - elevation)) / 90 }), label(place(90, elevation)[0] - 3, -4, `${elevation}°`, "end")]),
    svg("path", { class: "grid", d: `M0 ${-RIM}V${RIM}M${-RIM} 0H${RIM}` }),
    svg("circle", { class: "rim", r: RIM }),
    [..."NESW"].map((name, quarter) => {
      const [x, y] = place(quarter * 90, -8);
      return label(x, y + 4, name, "middle", "strong");
    }),
  ];
}

// A contact may begin or end in mid-pass: after a late start, or beside another satellite's.
function isAtHorizon({ azimuth_deg, elevation_deg }) {
  const { skyline_deg, min_elevation_deg } = feed.topics.state.station;
  const near = skyline_deg.filter(([azimuth]) => Math.abs(show.wrap(azimuth - azimuth_deg)) < 5);
  return elevation_deg < Math.max(min_elevation_deg, ...near.map(([, elevation]) => elevation)) + 0.5;
}
const endNames = (points) => [points[0] && !isAtHorizon(points[0]) ? "join" : "rise", points[0] && !isAtHorizon(points.at(-1)) ? "leave" : "set"];

function course(points, track) {
  if (points.length < 2) return null;
  const flown = track ? [...points.filter((point) => show.seconds(point.time) < track.time_s), track] : [];
  const ends = endNames(points).map((name, end) => {
    const point = points.at(-end);
    const [x, y] = placeOf(point);
    const text = `${name} ${show.minute(Math.round(show.seconds(point.time)))}`;
    return [svg("circle", { class: "end", cx: x, cy: y, r: 3 }), label(x + (x > 0 ? -13 : 13), y + (y > 0 ? -10 : 19), text, x > 0 ? "end" : "start", "halo")];
  });
  return [svg("path", { class: "planned", d: path(points.map(placeOf)) }), svg("path", { class: "flown", d: path(flown.map(placeOf)) }), ends];
}

function antenna(azimuth_deg, elevation_deg) {
  if (azimuth_deg == null) return null;
  if (elevation_deg == null) return svg("path", { class: "antenna", d: path([[0, 0], place(azimuth_deg, 0)]) });
  const [x, y] = place(azimuth_deg, elevation_deg);
  const sight = [svg("circle", { r: 9 }), svg("path", { d: "M0 -14v5M0 14v-5M-14 0h5M14 0h-5" })];
  return svg("g", { class: "antenna", transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` }, sight);
}

export function sky() {
  const track = liveTrack();
  const rotor = feed.topics["device/rotor"];
  const [azimuth_deg, elevation_deg] = track ? [track.rotor_azimuth_deg, track.rotor_elevation_deg] : [rotor?.azimuth_deg, rotor?.elevation_deg];
  const [x, y] = track ? placeOf(track) : [];
  const points = feed.topics.pass?.points ?? [];
  const figures = track
    ? [["Azimuth", show.azimuth(track.azimuth_deg, 1)], ["Elevation", show.degrees(track.elevation_deg, 1)], rotor && ["Aim off by", show.degrees(track.pointing_error_deg, 1)]].filter(Boolean)
    : [["Azimuth", points.length > 0 ? `${show.compass(points[0].azimuth_deg)} → ${show.compass(points.at(-1).azimuth_deg)}` : "–"], ["Top elevation", show.degrees(feed.topics.pass?.contact?.max_elevation_deg)]];
  return [
    heading("Sky", legend(track ? ["down round", "Satellite"] : ["down", "Pass"], rotor && ["up ring", "Antenna"])),
    svg(
      "svg",
      { class: "figure", viewBox: "-140 -140 280 280", role: "img", "aria-label": "The pass and the antenna on the sky" },
      svg("g", null, grid(feed.topics.state.station)),
      svg("g", null, course(points, track)),
      svg("g", null, antenna(azimuth_deg, elevation_deg)),
      track && svg("circle", { class: "satellite", cx: x, cy: y, r: 5.5 }),
    ),
    readouts(figures),
  ];
}

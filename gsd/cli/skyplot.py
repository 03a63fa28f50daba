"""Passes on the sky, as SVG: north up, east to the right, the zenith in the middle."""

from html import escape

import numpy as np
from numpy.typing import ArrayLike

from gsd.cli.output import warn
from gsd.cli.pass_options import PassQuery
from gsd.orbit.geometry import look
from gsd.orbit.passes import Passes
from gsd.text import printable
from gsd.times import format_time

_MAX_DRAWN = 200
_MAX_NAMED = 24
_CENTRE, _RADIUS = (340, 370), 290
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")


def _points(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> list[tuple[float, float]]:
    reach, turn = _RADIUS * (1 - np.atleast_1d(elevation_deg) / 90), np.radians(azimuth_deg)
    return list(
        zip(
            (_CENTRE[0] + reach * np.sin(turn)).round(1).tolist(),
            (_CENTRE[1] - reach * np.cos(turn)).round(1).tolist(),
            strict=True,
        )
    )


def _path(points: list[tuple[float, float]]) -> str:
    return "M" + " ".join(f"{x},{y}" for x, y in points)


def _text(at: tuple[float, float], text: str, style: str = "") -> str:
    return f'<text x="{at[0]}" y="{at[1]}" {style}>{escape(printable(text))}</text>'


def sky_plot(passes: Passes, query: PassQuery) -> str:
    if len(passes) > _MAX_DRAWN:
        warn(f"the plot shows the first {_MAX_DRAWN} of {len(passes)} passes.")
    around_deg = np.arange(361.0)
    outline = _path(_points(around_deg, 0 * around_deg)) + _path(
        _points(around_deg, query.horizon.elevation_deg(around_deg).clip(0))
    )
    place = f"{query.site.latitude_deg:.2f}°, {query.site.longitude_deg:.2f}°"
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1040 710" font-family="sans-serif" font-size="13">',
        '<rect width="1040" height="710" fill="white"/>',
        _text(
            (24, 30),
            f"{len(passes)} passes over {place}, {format_time(query.start_s)} to {format_time(query.end_s)}",
            'font-size="17"',
        ),
        f'<path d="{outline}" fill="#ddd6c8" fill-rule="evenodd"/>',
    ]
    for elevation_deg in (0, 30, 60):
        parts.append(
            f'<path d="{_path(_points(around_deg, 0 * around_deg + elevation_deg))}" fill="none" stroke="#bbb"/>'
        )
        parts.append(_text(_points(2, elevation_deg + 5)[0], f"{elevation_deg}°", 'fill="#777"'))
    for azimuth_deg, name in zip((0, 90, 180, 270), "NESW", strict=True):
        parts.append(f'<path d="{_path(_points(azimuth_deg, np.array([0, 90])))}" stroke="#bbb"/>')
        parts.append(_text(_points(azimuth_deg, -7)[0], name, 'font-size="16" text-anchor="middle" dy="6"'))
    for index, each in enumerate(passes[:_MAX_DRAWN]):
        seen = look(each.elements, query.site, np.linspace(each.aos_s, each.los_s, 100))
        track, colour = _points(seen.azimuth_deg, seen.elevation_deg), _COLOURS[index % len(_COLOURS)]
        parts.append(f'<path d="{_path(track)}" fill="none" stroke="{colour}" stroke-width="2"/>')
        if index < _MAX_NAMED:
            row = (700, 90 + 24 * index)
            for x, y in (track[0], row):
                parts.append(f'<circle cx="{x}" cy="{y}" r="9" fill="{colour}"/>')
                parts.append(_text((x, y + 4), str(index + 1), 'fill="white" font-size="11" text-anchor="middle"'))
            label = (
                f"{format_time(each.aos_s)[5:16].replace('T', ' ')}  {each.elements.name[:22]}, "
                f"{each.max_elevation_deg:.0f}°"
            )
            parts.append(_text((row[0] + 18, row[1] + 4), label))
    parts.append(_text((691, 66), "A number marks each rise (UTC).", 'fill="#777"'))
    return "\n".join([*parts, "</svg>\n"])

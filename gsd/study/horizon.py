"""Slant range, and the ideal, practical and designed horizons (Cakaj 2011)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.link.sight import slant_range_km
from gsd.orbit.site import Horizon
from gsd.study.scenario import Result, Scenario, sky_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALTITUDES_KM = (600, 800, 1000, 1200)
_USUAL_DESIGN_DEG = 10.0


def horizon(scenario: Scenario, *, ranges: bool) -> Result:
    skyline, designed_deg = scenario.horizon.skyline, scenario.horizon.min_elevation_deg or _USUAL_DESIGN_DEG
    horizons = {"ideal": Horizon(), "practical": Horizon(0, skyline), "designed": Horizon(designed_deg, skyline)}
    own_km = round(scenario.ellipse.apogee_altitude_km)
    altitudes_km = sorted({*_ALTITUDES_KM, own_km})
    found = {name: scenario.passes(each).columns for name, each in horizons.items()}
    minutes = {name: float((each["los_s"] - each["aos_s"]).sum()) / 60 / scenario.days for name, each in found.items()}

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"Horizons and range: {scenario.caption}")
        sky, azimuth_deg = sky_axes(figure, 121), np.arange(361.0)
        for (name, each), style in zip(horizons.items(), ("-", "-", "--"), strict=True):
            sky.plot(
                np.radians(azimuth_deg),
                each.elevation_deg(azimuth_deg),
                style,
                label=f"{name}: {minutes[name]:.1f} min a day",
                clip_on=False,
            )
        sky.fill_between(
            np.radians(azimuth_deg), 0, horizons["practical"].elevation_deg(azimuth_deg), color="C1", alpha=0.3
        )
        sky.legend(loc="center", framealpha=0.95)
        axes, elevation_deg = figure.add_subplot(122), np.arange(91.0)
        for altitude_km in altitudes_km:
            axes.plot(
                elevation_deg,
                slant_range_km(altitude_km, elevation_deg),
                linewidth=3 if altitude_km == own_km else 1,
                label=f"{altitude_km:,} km",
            )
        axes.set(xlabel="Elevation (°)", ylabel="Slant range (km)", xlim=(0, 90), ylim=(0, None))
        axes.legend(title="Altitude")

    rows: list[dict[str, Any]]
    if ranges:
        rows = [
            {
                "altitude_km": altitude_km,
                "elevation_deg": elevation_deg,
                "range_km": round(float(slant_range_km(altitude_km, elevation_deg)), 1),
            }
            for altitude_km in altitudes_km
            for elevation_deg in range(0, 91, 10)
        ]
        return Result(rows, draw)
    rows = [
        {
            "horizon": name,
            "lowest_deg": float(each.lowest_deg),
            "max_range_km": round(float(slant_range_km(own_km, each.lowest_deg))),
            "passes_a_day": round(len(found[name]) / scenario.days, 2),
            "minutes_a_day": round(minutes[name], 1),
            "share_lost": round(1 - minutes[name] / minutes["ideal"], 3) if minutes["ideal"] else None,
        }
        for name, each in horizons.items()
    ]
    return Result(rows, draw, [] if skyline else ["With no --skyline, the practical horizon is the ideal one."])

"""The share of time in view (Bourke 1965; Li and Wang 2009)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.orbit.earth import DAY_S
from gsd.orbit.geometry import look
from gsd.orbit.site import Site
from gsd.study.scenario import Result, Scenario, figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES = 200_000


def propagated_share(scenario: Scenario, sites: list[Site]) -> float:
    """By SGP4, under which the perigee moves, and a ground track may repeat."""
    # Steps of the golden ratio keep in step with no orbit.
    time_s = scenario.elements.epoch_s + np.sort(np.arange(_SAMPLES) * 0.6180339887498949 % 1) * scenario.days * DAY_S
    above = [
        look(scenario.elements, site, time_s).elevation_deg >= scenario.horizon.min_elevation_deg for site in sites
    ]
    return float(np.logical_and.reduce(above).mean())


def visibility(scenario: Scenario, by: str | None, second: Site | None) -> Result:
    ellipse, site, mask_deg = scenario.ellipse, scenario.site, scenario.horizon.min_elevation_deg
    latitudes_deg = np.arange(-90.0, 91)
    shares = [ellipse.share(each, mask_deg) for each in latitudes_deg]
    densities = {
        "elevation_deg": ellipse.elevation_density(site.latitude_deg, mask_deg),
        "range_km": ellipse.range_density(site.latitude_deg, mask_deg),
    }
    share = ellipse.share(site.latitude_deg, mask_deg)

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"Time in view above {mask_deg:g}°: {scenario.caption}")
        left, *others = figure.subplots(1, 3)
        left.plot(latitudes_deg, 100 * np.array(shares))
        left.plot(site.latitude_deg, 100 * share, "o", label=f"this station, {share:.2%}")
        left.set(xlabel="Latitude (°)", ylabel="Share of all time (%)", ylim=(0, None), xticks=range(-90, 91, 30))
        left.legend()
        for axes, density, (name, unit, size) in zip(
            others, densities.values(), (("Elevation", "°", 1), ("Range", "km", 100)), strict=True
        ):
            axes.stairs(100 * size * density.per_unit, density.edges, fill=True, alpha=0.8)
            axes.set(
                xlabel=f"{name} ({unit})",
                ylabel=f"Share of the time in view (% per {'degree' if size == 1 else '100 km'})",
            )

    rows: list[dict[str, Any]]
    if by == "latitude":
        rows = [
            {"latitude_deg": float(at), "share": round(value, 5)}
            for at, value in zip(latitudes_deg, shares, strict=True)
        ]
    elif by is not None:
        name, density = next(item for item in densities.items() if item[0].startswith(by))
        rows = [
            {name: round(float(at), 1), "share_of_view": round(float(part), 6), "density": figures(per_unit)}
            for at, part, per_unit in zip(density.centres, density.share_of_view, density.per_unit, strict=True)
        ]
    else:
        if second is not None:
            share = ellipse.joint_share(
                (site.latitude_deg, second.latitude_deg), second.longitude_deg - site.longitude_deg, mask_deg
            )
        checked = propagated_share(scenario, [site, second] if second else [site])
        rows = [
            {"share": round(share, 5), "minutes_a_day": round(share * 1440, 1), "propagated_share": round(checked, 5)}
        ]
    return Result(rows, draw, single=by is None)

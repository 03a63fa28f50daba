"""What a study is about, and what it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.earth import DAY_S, Floats
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import Look, look
from gsd.orbit.passes import Passes, find_passes
from gsd.orbit.site import Horizon, Site
from gsd.study.ellipse import Ellipse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES = 40_000


@dataclass(frozen=True)
class Result:
    rows: list[dict[str, Any]]
    draw: Callable[["Figure"], None]
    notes: list[str] = field(default_factory=list)
    """For people; all that they say is in the rows too."""
    single: bool = False
    """One answer, which JSON gives as an object."""


@dataclass(frozen=True)
class Scenario:
    elements: Elements
    ellipse: Ellipse
    site: Site
    horizon: Horizon
    days: float
    config: Config
    satellite: SatelliteConfig

    @property
    def caption(self) -> str:
        low_km, high_km = self.ellipse.perigee_altitude_km, self.ellipse.apogee_altitude_km
        height = f"{(low_km + high_km) / 2:,.0f} km" if high_km - low_km < 30 else f"{low_km:,.0f} to {high_km:,.0f} km"
        return f"{height} at {self.ellipse.inclination_deg:.1f}°, from latitude {self.site.latitude_deg:.1f}°"

    def passes(self, horizon: Horizon) -> Passes:
        start_s = self.elements.epoch_s
        found = find_passes(self.elements, self.site, start_s, start_s + self.days * DAY_S, horizon)
        if found.decayed:
            raise InputError(
                f"{self.elements.label} decays within {self.days:g} days, by its elements. Give fewer --days."
            )
        return found

    @cached_property
    def in_view(self) -> tuple[Look, float]:
        """Samples spread evenly over all the time above the horizon, and the seconds a day that each stands for."""
        columns = self.passes(self.horizon).columns
        if not len(columns):
            raise InputError(f"An orbit of {self.caption} is never in view. Try another latitude, or a lower mask.")
        ends_s = (columns["los_s"] - columns["aos_s"]).cumsum()
        elapsed_s = (np.arange(_SAMPLES) + 0.5) * ends_s[-1] / _SAMPLES
        which = ends_s.searchsorted(elapsed_s)
        time_s: Floats = columns["los_s"][which] - (ends_s[which] - elapsed_s)
        return look(self.elements, self.site, time_s), float(ends_s[-1] / _SAMPLES / self.days)


def figures(value: float, digits: int = 4) -> float:
    return (
        round(float(value), digits - 1 - math.floor(math.log10(abs(value))))
        if value and math.isfinite(value)
        else float(value)
    )


def sky_axes(figure: "Figure", place: int) -> Any:
    """North up, east to the right, the zenith in the middle. The radius is the elevation."""
    axes: Any = figure.add_subplot(place, projection="polar", theta_direction=-1, theta_offset=math.pi / 2)
    axes.set_rlim(90, 0)
    axes.set_rticks([30, 60], ["30°", "60°"])
    axes.set_thetagrids([0, 90, 180, 270], "NESW")
    return axes

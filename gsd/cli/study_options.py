"""The flags that say what a study is about: an imagined orbit, real elements, or a config."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from gsd.cli.options import ConfigOption
from gsd.cli.pass_options import (
    ElementsOption,
    MinElevationOption,
    SiteOption,
    SkylineOption,
    open_catalog,
    select_satellites,
)
from gsd.config.load import load_config
from gsd.errors import InputError
from gsd.orbit.earth import EQUATOR_RADIUS_KM, GM_KM3_S2
from gsd.orbit.elements import Elements
from gsd.orbit.site import Horizon, Site, horizon_of, parse_site, read_skyline, site_of
from gsd.paths import shipped
from gsd.study.ellipse import Ellipse
from gsd.study.scenario import Scenario

# Any will do, and a fixed one gives the same figures every day.
_EPOCH_S = 1_767_225_600.0


def _number(flag: str, metavar: str, help: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="An imagined orbit")


@dataclass(frozen=True)
class ScenarioFlags:
    altitude_km: Annotated[float | None, _number("--altitude-km", "H", "Of a circular orbit.")] = None
    semi_major_axis_km: Annotated[float | None, _number("--semi-major-axis-km", "A", "Of an ellipse.")] = None
    eccentricity: Annotated[float, _number("--eccentricity", "E", "From 0 to below 1.")] = 0
    perigee_argument: Annotated[float, _number("--perigee-argument", "DEG", "From the ascending node.")] = 0
    inclination: Annotated[float | None, _number("--inclination", "DEG", "From 0 to 180.")] = None
    config: ConfigOption = None
    elements: ElementsOption = None
    sat: Annotated[str | None, typer.Option("--sat", metavar="SAT", help="In the elements or the config.")] = None
    latitude: Annotated[float | None, typer.Option("--latitude", metavar="DEG", help="In place of --site.")] = None
    site: SiteOption = None
    min_elevation: MinElevationOption = None
    skyline: SkylineOption = None
    days: Annotated[float, typer.Option("--days", metavar="N", help="How long to propagate.")] = 90

    def resolve(self, usual_station: str) -> Scenario:
        """What the flags leave open is as at one of the reference stations, with UO-14."""
        config = load_config(self.config or shipped(f"config/{usual_station}.toml"))
        if not 0.1 <= self.days <= 3660:
            raise InputError(f"--days: {self.days:g} must be from 0.1 to 3660.")
        if self.altitude_km is None and self.semi_major_axis_km is None:
            if self.inclination is not None or self.eccentricity:
                raise InputError("An imagined orbit needs --altitude-km or --semi-major-axis-km.")
            catalog = open_catalog(config, self.elements, None)
            names = [self.sat] if self.sat else [] if self.elements else [each.key for each in config.satellite[:1]]
            if len(found := select_satellites(catalog, config, names)) != 1:
                raise InputError(f"There are {len(found)} satellites in the elements. Choose one with --sat.")
            elements = found[0]
        elif self.inclination is None or self.elements:
            raise InputError("An imagined orbit needs --inclination, and no --elements.")
        else:
            elements = Elements.from_orbit(
                self.altitude_km,
                self.inclination,
                _EPOCH_S,
                semi_major_axis_km=self.semi_major_axis_km,
                eccentricity=self.eccentricity,
                perigee_argument_deg=self.perigee_argument,
            )
        orbit = elements.orbit
        axis_km = (GM_KM3_S2 * (elements.period_s / math.tau) ** 2) ** (1 / 3)
        if axis_km * (1 - orbit.eccentricity) <= EQUATOR_RADIUS_KM:
            raise InputError(f"The perigee of {elements.label} is inside the Earth.")
        place = (
            parse_site(self.site)
            if self.site
            else site_of(config.station)
            if self.latitude is None
            else Site(self.latitude, 0)
        )
        usual = horizon_of(config.station)
        horizon = Horizon(
            usual.min_elevation_deg if self.min_elevation is None else self.min_elevation,
            read_skyline(Path(self.skyline)) if self.skyline else usual.skyline,
        )
        satellites = config.satellite or load_config(shipped("config/base.toml")).satellite
        satellite = next(
            (each for each in satellites if each.key in (str(elements.norad_id), elements.name)), satellites[0]
        )
        ellipse = Ellipse(axis_km, orbit.inclination_deg, orbit.eccentricity, orbit.perigee_argument_deg)
        return Scenario(elements, ellipse, place, horizon, self.days, config, satellite)

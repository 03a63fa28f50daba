"""`[station]` and `[elements]`."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from gsd.config.section import CallSign, ConfigPath, Section, beside_config
from gsd.locator import locator_centre_deg

STATION_NAME = r"^[A-Za-z0-9_-]{1,32}$"


class StationConfig(Section):
    callsign: CallSign = "N0CALL"
    """The licence holder's call. With N0CALL the station never transmits."""
    name: str | None = Field(None, pattern=STATION_NAME)
    """The station's name in MQTT topics; the call sign in lower case if left out."""
    latitude_deg: float | None = Field(None, ge=-90, le=90)
    """North is positive."""
    longitude_deg: float | None = Field(None, ge=-180, le=360)
    """East is positive."""
    locator: str | None = None
    """A Maidenhead locator, in place of latitude and longitude."""
    altitude_m: float = Field(0, ge=-500, le=10_000)
    """Height above sea level."""
    min_elevation_deg: float = Field(0, ge=-5, lt=90)
    """A pass begins and ends at this elevation."""
    transmit_min_elevation_deg: float = Field(0, ge=0, lt=90)
    """Never transmit below this elevation, nor below `min_elevation_deg` or the skyline."""
    skyline: tuple[tuple[float, float], ...] | ConfigPath = ()
    """`[[azimuth, elevation], ...]` in degrees, or a CSV file of them."""
    state_dir: ConfigPath | None = None
    """Where the database, inbox and captures are kept."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        given = (self.latitude_deg, self.longitude_deg)
        if self.locator is None:
            if None in given:
                raise ValueError('give both latitude_deg and longitude_deg, or locator = "EM97sf"')
        elif given != (None, None):
            raise ValueError("give either locator, or latitude_deg and longitude_deg, not both")
        elif locator_centre_deg(self.locator) is None:
            raise ValueError(f'locator {self.locator!r} is not a Maidenhead locator such as "EM97sf"')
        return self

    @property
    def position_deg(self) -> tuple[float, float]:
        """Latitude and longitude, however they were given."""
        return locator_centre_deg(self.locator or "") or (self.latitude_deg or 0.0, self.longitude_deg or 0.0)

    @property
    def topic_name(self) -> str:
        return self.name or self.callsign.lower()


def _source(text: str, info: ValidationInfo) -> str:
    return text if "://" in text else str(beside_config(Path(text), info))


class ElementsConfig(Section):
    sources: tuple[Annotated[str, AfterValidator(_source)], ...] = ()
    """Files and http(s) URLs. The newest epoch of each satellite wins."""
    refresh_h: float = Field(8, ge=2)
    """Hours between downloads of a URL."""
    warn_age_days: float = Field(14, gt=0)
    """Older elements raise an alert."""
    max_age_days: float = Field(30, gt=0)
    """With older elements the station listens but does not transmit."""
    from_satellite: bool = False
    """Also take elements from files of type 8 that a satellite delivers."""

"""The best fixed beam, and four kinds of antenna compared on the downlink (Stellenbosch; Neumeister 1990)."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.config.devices import RotorConfig
from gsd.config.link import AntennaConfig
from gsd.config.model import Config
from gsd.link.antennas import beam_pattern_db
from gsd.link.capacity import downlink_rate_bytes_s
from gsd.link.sight import separation_deg
from gsd.orbit.earth import Floats
from gsd.orbit.geometry import look
from gsd.plan.rates import link_rates
from gsd.study.scenario import Result, Scenario, sky_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTHS_DEG = np.array([10, 15, 20, 25, 30, 35, 40, 50, 60, 70, 80, 100, 120, 150, 180.0])
_AZIMUTHS_DEG, _ELEVATIONS_DEG = np.arange(0, 361.0, 10), np.arange(0, 91.0, 5)
_MARGINS_DB = np.linspace(-6, 6, 121)


def _with(config: Config, antenna: AntennaConfig, *, tracked: bool = False) -> Config:
    rotor = RotorConfig(port="none") if tracked else None
    return config.model_copy(
        update={"rotor": rotor, "downlink": config.downlink.model_copy(update={"antenna": antenna})}
    )


def _gain_dbi(width_deg: Any) -> Any:
    """The inverse of the config's rule for a beam's width."""
    return 20 * np.log10(180 / width_deg)


def _search(scenario: Scenario) -> tuple[AntennaConfig, Floats]:
    """The best beam, and the bytes a day of every aim at its width."""
    seen, sample_s = scenario.in_view
    some, bit_rate = slice(None, None, 13), scenario.satellite.all_modes[0].data_rate
    plain_db = link_rates(
        _with(scenario.config, AntennaConfig(kind="omni", gain_dbi=0)), scenario.satellite, seen
    ).downlink_margin_db[some]
    rates = downlink_rate_bytes_s(_MARGINS_DB, bit_rate)
    carried = np.empty((len(_WIDTHS_DEG), len(_ELEVATIONS_DEG), len(_AZIMUTHS_DEG)))
    for row, elevation_deg in enumerate(_ELEVATIONS_DEG):
        off_deg = separation_deg(
            seen.azimuth_deg[some], seen.elevation_deg[some], _AZIMUTHS_DEG[:, None], elevation_deg
        )
        for layer, width_deg in enumerate(_WIDTHS_DEG):
            margin_db = plain_db + _gain_dbi(width_deg) + beam_pattern_db(off_deg, width_deg)
            carried[layer, row] = np.interp(margin_db, _MARGINS_DB, rates).sum(axis=1) * sample_s * some.step
    layer, row, column = map(int, np.unravel_index(carried.argmax(), carried.shape))
    width_deg, aim_deg = float(_WIDTHS_DEG[layer]), (float(_AZIMUTHS_DEG[column] % 360), float(_ELEVATIONS_DEG[row]))
    return AntennaConfig(
        gain_dbi=round(float(_gain_dbi(width_deg)), 1), beamwidth_deg=width_deg, aim_deg=aim_deg
    ), carried[layer]


def antenna(scenario: Scenario, *, along_pass: bool) -> Result:
    seen, sample_s = scenario.in_view
    fixed, by_aim = _search(scenario)
    own = scenario.config.downlink.antenna_in_use(scenario.config.rotor is not None)
    antennas = {
        "whip": own if own.kind == "whip" else AntennaConfig(kind="whip"),
        "turnstile": own if own.kind == "turnstile" else AntennaConfig(kind="turnstile"),
        "fixed": fixed,
        "tracked": own if own.kind == "yagi" and not own.aim_deg else AntennaConfig(),
    }
    configs = {name: _with(scenario.config, each, tracked=name == "tracked") for name, each in antennas.items()}
    shown = min(
        scenario.passes(scenario.horizon), key=lambda each: abs(each.max_elevation_deg - 70) + 90 * each.aos_clipped
    )
    time_s = np.linspace(shown.aos_s, shown.los_s, 201)
    along = look(scenario.elements, scenario.site, time_s)
    margins_db = {
        name: link_rates(each, scenario.satellite, along).downlink_margin_db for name, each in configs.items()
    }
    carried = {
        name: round(link_rates(each, scenario.satellite, seen).downlink_bytes_s.sum() * sample_s)
        for name, each in configs.items()
    }

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"Antennas on the downlink: {scenario.caption}")
        sky = sky_axes(figure, 131)
        figure.colorbar(
            sky.contourf(np.radians(_AZIMUTHS_DEG), _ELEVATIONS_DEG, by_aim / 1e6, 12),
            label="MB a day",
            shrink=0.7,
            pad=0.1,
        )
        aim_deg = fixed.aim_deg or (0, 90)
        sky.plot(math.radians(aim_deg[0]), aim_deg[1], "r*", markersize=14, clip_on=False)
        sky.set_title(f"By the aim of a fixed {fixed.beamwidth_deg:g}° beam", fontsize=10)
        bars = figure.add_subplot(132)
        bars.bar_label(
            bars.bar(list(carried), np.array(list(carried.values())) / 1e6, color=["C0", "C1", "C2", "C3"]), fmt="%.2f"
        )
        bars.set(ylabel="MB a day")
        axes = figure.add_subplot(133)
        for name, margin_db in margins_db.items():
            axes.plot((time_s - time_s[0]) / 60, margin_db, label=name)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(
            xlabel=f"Minutes into a pass to {shown.max_elevation_deg:.0f}°",
            ylabel="Margin (dB)",
            ylim=(max(axes.get_ylim()[0], -20), None),
        )
        axes.legend()

    rows: list[dict[str, Any]]
    if along_pass:
        rows = [
            {"time_s": round(time_s[row] - time_s[0]), "elevation_deg": round(float(along.elevation_deg[row]), 1)}
            | {f"{name}_margin_db": round(float(each[row]), 2) for name, each in margins_db.items()}
            for row in range(0, len(time_s), 5)
        ]
    else:
        rows = [
            {
                "antenna": name,
                "gain_dbi": each.peak_gain_dbi,
                "beamwidth_deg": round(each.half_power_width_deg, 1) if each.kind == "yagi" else None,
                "azimuth_deg": each.aim_deg and each.aim_deg[0],
                "elevation_deg": each.aim_deg and each.aim_deg[1],
                "bytes_a_day": carried[name],
            }
            for name, each in antennas.items()
        ]
    return Result(rows, draw)

"""The best fixed bit rate and the elevation to start it at, beside a rate that adapts (Bourke 1965; Stellenbosch)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.plan.rates import link_rates
from gsd.study.scenario import Result, Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The rate for a starting elevation is the lowest in this much above it; a null higher up is sat out.
_BAND_DEG = 1.0


def rate(scenario: Scenario, *, range_only: bool) -> Result:
    """A rate is possible while it leaves a margin of 0 dB. With `range_only` it goes as 1 / range², as in Bourke."""
    seen, sample_s = scenario.in_view
    satellite = scenario.satellite.model_copy(update={"modes": scenario.satellite.all_modes[:1]})
    possible = satellite.all_modes[0].data_rate * 10 ** (
        link_rates(scenario.config, satellite, seen).downlink_margin_db / 10
    )
    if range_only:
        possible = possible[seen.range_km.argmax()] * (seen.range_km.max() / seen.range_km) ** 2
    adaptive_bytes = possible.sum() * sample_s / 8
    rows: list[dict[str, Any]] = []
    for start_deg in np.arange(scenario.horizon.lowest_deg, 60.1):
        above = seen.elevation_deg >= start_deg
        if (band := above & (seen.elevation_deg < start_deg + _BAND_DEG)).any():
            bit_rate = possible[band].min()
            fixed_bytes = bit_rate * (above & (possible >= bit_rate)).sum() * sample_s / 8
            rows.append(
                {
                    "start_elevation_deg": float(start_deg),
                    "share_of_view": round(float(above.mean()), 3),
                    "bit_rate": round(bit_rate),
                    "bytes_a_day": round(fixed_bytes),
                    "adaptive_bytes_a_day": round(adaptive_bytes),
                    "adaptive_gain": round(float(adaptive_bytes / fixed_bytes), 2),
                }
            )
    if not rows:
        return Result([], lambda _: None)
    best = min(rows, key=lambda row: (-row["bytes_a_day"], row["adaptive_gain"]))

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"Fixed and adaptive bit rates: {scenario.caption}")
        rates, volume = figure.subplots(1, 2)
        rates.plot(seen.elevation_deg[::10], possible[::10] / 1e3, ".", markersize=2, label="possible")
        rates.hlines(
            best["bit_rate"] / 1e3,
            best["start_elevation_deg"],
            90,
            "C1",
            label=f"best fixed: {best['bit_rate'] / 1e3:.1f} kbit/s",
        )
        rates.set(xlabel="Elevation (°)", ylabel="Bit rate at 0 dB margin (kbit/s)", ylim=(0, None))
        volume.axhline(adaptive_bytes / 1e6, label=f"adaptive: {best['adaptive_gain']:.1f} times the best fixed")
        volume.plot(
            [row["start_elevation_deg"] for row in rows],
            [row["bytes_a_day"] / 1e6 for row in rows],
            "C1-o",
            markevery=[rows.index(best)],
            label="fixed",
        )
        volume.set(xlabel="Starting elevation (°)", ylabel="MB a day on the air", ylim=(0, None))
        rates.legend()
        volume.legend()

    note = (
        f"Start at {best['start_elevation_deg']:g}° with {best['bit_rate']:,} bit/s. "
        f"A rate that adapts carries {best['adaptive_gain']:g} times as much."
    )
    return Result(
        [row | {"best": row is best} for row in rows if row is best or rows.index(row) % 5 == 0], draw, [note]
    )

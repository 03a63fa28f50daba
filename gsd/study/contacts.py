"""Passes a day, their lengths, the waits between them and what they carry (Neumeister 1990; Stellenbosch)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.orbit.earth import DAY_S
from gsd.orbit.site import Horizon
from gsd.plan.rates import link_rates
from gsd.study.scenario import Result, Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def contacts(scenario: Scenario, masks_deg: Sequence[float], max_elevation_deg: float) -> Result:
    """Time above `max_elevation_deg`, as in an antenna's null, does not count."""
    seen, sample_s = scenario.in_view
    rate_bytes_s = link_rates(scenario.config, scenario.satellite, seen).downlink_bytes_s
    too_high = scenario.passes(Horizon(min(max_elevation_deg, 89.999))).columns
    rows: list[dict[str, Any]] = []
    lengths_s = {}
    for mask_deg in masks_deg:
        found = scenario.passes(Horizon(mask_deg, scenario.horizon.skyline)).columns
        length_s, waits_h = found["los_s"] - found["aos_s"], (found["aos_s"][1:] - found["los_s"][:-1]) / 3600
        if len(found):
            np.subtract.at(
                length_s,
                found["aos_s"].searchsorted(too_high["tca_s"], "right") - 1,
                too_high["los_s"] - too_high["aos_s"],
            )
        lengths_s[mask_deg] = length_s
        usable = (seen.elevation_deg >= mask_deg) & (seen.elevation_deg <= max_elevation_deg)
        rows.append(
            {
                "mask_deg": float(mask_deg),
                "passes_a_day": round(len(found) / scenario.days, 2),
                "share_of_orbits": round(len(found) * scenario.elements.period_s / DAY_S / scenario.days, 3),
                "mean_s": round(length_s.mean()) if len(found) else None,
                "longest_s": round(length_s.max()) if len(found) else None,
                "minutes_a_day": round(float(length_s.sum()) / 60 / scenario.days, 1),
                "mean_wait_h": round(float(waits_h.mean()), 1) if len(waits_h) else None,
                "longest_wait_h": round(float(waits_h.max()), 1) if len(waits_h) else None,
                "bytes_a_day": round(rate_bytes_s[usable].sum() * sample_s),
            }
        )

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"Contacts over {scenario.days:g} days: {scenario.caption}")
        lengths, waits, volume = figure.subplots(1, 3)
        for mask_deg, length_s in lengths_s.items():
            lengths.plot(
                np.sort(length_s)[::-1] / 60, np.arange(1, len(length_s) + 1) / scenario.days, label=f"{mask_deg:g}°"
            )
        lengths.set(xlabel="Length (min)", ylabel="Passes a day at least this long", xlim=(0, None), ylim=(0, None))
        lengths.legend(title="Mask")
        for name in ("longest", "mean"):
            waits.plot(masks_deg, np.array([row[f"{name}_wait_h"] for row in rows], float), "o-", label=name)
        waits.set(xlabel="Mask (°)", ylabel="Wait between contacts (h)", ylim=(0, None))
        waits.legend()
        volume.plot(masks_deg, [row["bytes_a_day"] / 1e6 for row in rows], "o-")
        volume.set(xlabel="Mask (°)", ylabel="Downlink (MB a day)", ylim=(0, None))

    return Result(rows, draw)

"""The best latitude for a receiver under shadowing (Li and Wang 2009)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.study.scenario import Result, Scenario, figures
from gsd.study.shadowing import Shadowing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def site(scenario: Scenario, ebn0s_db: Sequence[float], order: int, shadowing: Shadowing) -> Result:
    ellipse, mask_deg = scenario.ellipse, scenario.horizon.min_elevation_deg
    # A circular orbit treats both hemispheres alike.
    every_deg = np.arange(0.0 if ellipse.eccentricity < 0.01 else -90.0, 91)
    shares = {float(each): share for each in every_deg if (share := ellipse.share(each, mask_deg)) > 0}
    densities = [ellipse.elevation_density(each, mask_deg) for each in shares]
    rows: list[dict[str, Any]] = []
    curves, notes = {}, []
    for ebn0_db in ebn0s_db if shares else ():
        by_elevation = shadowing.bit_error_rate(densities[0].centres, ebn0_db, order)
        curves[ebn0_db] = rates = np.array([each.share_of_view @ by_elevation for each in densities])
        best_deg = list(shares)[rates.argmin()]
        notes.append(
            f"At {ebn0_db:g} dB the best latitude is {best_deg:g}°, with a bit error rate of {rates.min():.3g}."
        )
        rows += [
            {
                "ebn0_db": float(ebn0_db),
                "latitude_deg": at_deg,
                "bit_error_rate": figures(rate),
                "share": round(share, 5),
                "best": at_deg == best_deg,
            }
            for (at_deg, share), rate in zip(shares.items(), rates, strict=True)
            if at_deg % 5 == 0 or at_deg == best_deg
        ]

    def draw(figure: "Figure") -> None:
        figure.suptitle(
            f"{'B' if order == 2 else 'Q' if order == 4 else f'{order}-'}PSK under shadowing, above "
            f"{mask_deg:g}°: {scenario.caption.partition(', from')[0]}"
        )
        errors, view = figure.subplots(1, 2)
        for ebn0_db, rates in curves.items():
            errors.semilogy(
                list(shares),
                rates,
                "-o",
                markevery=[int(rates.argmin())],
                label=f"{ebn0_db:g} dB, best at {list(shares)[rates.argmin()]:g}°",
            )
        errors.set(xlabel="Latitude (°)", ylabel="Mean bit error rate")
        errors.legend(title="Eb/N0")
        view.plot(list(shares), 100 * np.array(list(shares.values())))
        view.set(xlabel="Latitude (°)", ylabel="Share of time in view (%)", ylim=(0, None))

    return Result(rows, draw, notes)

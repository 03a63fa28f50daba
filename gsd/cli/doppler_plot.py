"""Measurements, the candidates' curves and what is left over, with a column for each pass."""

from pathlib import Path

import numpy as np

from gsd.errors import GsdError, InputError
from gsd.identify.fit import doppler_factors
from gsd.identify.measurements import Measurements
from gsd.identify.ranking import Ranking
from gsd.text import printable
from gsd.times import format_time

_PASSES, _CURVES = 6, 6
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def plot_ranking(ranking: Ranking, measured: Measurements, path: Path) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise GsdError("--plot needs Matplotlib. Install gsd-station with the extra [study].") from None
    passes = sorted(sorted(measured.passes, key=len)[-_PASSES:], key=lambda rows: rows[0])
    figure = Figure(figsize=(max(9, 3.6 * len(passes)), 7.5), layout="constrained")
    if (kind := path.suffix[1:].lower() or "svg") not in ("svg", "png", "pdf"):
        raise InputError(f"--plot: {path} must end in .svg, .png or .pdf.")
    axes, centre_hz = (
        figure.subplots(2, len(passes), sharex="col", sharey="row", squeeze=False),
        ranking.best.frequency_hz,
    )
    for (above, below), rows in zip(axes.T, passes, strict=True):
        own, stray, first_s = measured[rows], ranking.stray[rows], measured.time_s[rows[0]]
        time_s = np.linspace(first_s - 20, own.time_s[-1] + 20, 200)
        smooth = Measurements(time_s, time_s, np.full(200, own.site[0]), own.sites)
        at_min, shift_khz = (own.time_s - first_s) / 60, (own.frequency_hz - centre_hz) / 1e3
        for order, (each, colour) in enumerate(zip(ranking.fits[:_CURVES], _COLOURS, strict=False)):
            curve_hz, at_points_hz = (
                each.frequency_hz * doppler_factors(each.corrected, moments, np.zeros(1))[0]
                for moments in (smooth, own)
            )
            label = f"{printable(each.elements.label)}: {each.rms_hz:.0f} Hz".replace("$", r"\$")
            style = {"color": colour, "zorder": 9 - order}
            above.plot((time_s - first_s) / 60, (curve_hz - centre_hz) / 1e3, lw=1.2, label=label, **style)
            below.plot(at_min[~stray], (own.frequency_hz - at_points_hz)[~stray], ".", ms=3 + 3 * (not order), **style)
        above.plot(at_min[~stray], shift_khz[~stray], "k.", ms=4, zorder=10, label="measured")
        above.plot(at_min[stray], shift_khz[stray], "rx", zorder=10, label="stray" if ranking.stray.any() else None)
        site = own.sites[own.site[0]]
        above.set_title(f"{site.latitude_deg:.2f}°, {site.longitude_deg:.2f}°", fontsize=10)
        below.set_xlabel(f"minutes from {format_time(first_s)}")
        below.axhline(0, color="0.5", lw=0.8)
    axes[0, 0].set_ylabel(f"kHz from {centre_hz / 1e6:.6f} MHz")
    axes[1, 0].set_ylabel("measured minus curve, Hz")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    shown = f" The {_PASSES} fullest of {len(measured.passes)} passes." * (len(measured.passes) > _PASSES)
    figure.suptitle(printable(ranking.verdict + shown).replace("$", r"\$"), wrap=True, fontsize=11)
    figure.savefig(path, format=kind, dpi=110)

"""FSK by modulation index, and its eye by IF bandwidth and mistuning (Neumeister 1990, chapter 4)."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from gsd.study.eye import SAMPLES_PER_BIT, simulate_eye
from gsd.study.scenario import Result, figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "coherent": "coherent, rectangular pulses",
    "coherent_2rc": "coherent, raised-cosine pulses",
    "discriminator": "discriminator",
}


def _correlation_2rc(index: float) -> float:
    """The mean over the six pairs of the four signals that two adjacent bits can make, where their pulses overlap."""
    time = (np.arange(400) + 0.5) / 400
    rising = time / 2 - np.sin(np.pi * time) / (2 * np.pi)
    phases = [np.pi * index * (old * (0.5 + time - rising) + new * rising) for old in (-1, 1) for new in (-1, 1)]
    return float(np.mean([np.cos(one - other).mean() for one, other in combinations(phases, 2)]))


def enhancements(index: float, baseband: float) -> dict[str, float]:
    """The factor a in `Pe = Q(√(a·Eb/N0))` for each receiver. `baseband` is its width over the bit rate."""
    return {
        "coherent": 1 - float(np.sinc(2 * index)),
        "coherent_2rc": 1 - _correlation_2rc(index),
        "discriminator": 3 * index**2 / (8 * baseband**3),
    }


def _error_rate(factor: float, ebn0_db: float) -> float:
    return math.erfc(math.sqrt(factor * 10 ** (ebn0_db / 10) / 2)) / 2


def modem(indices: Sequence[float], baseband: float, ebn0_db: float) -> Result:
    rows: list[dict[str, Any]] = []
    for index in indices:
        factors = enhancements(index, baseband)
        gains = {f"{name}_db": round(10 * math.log10(each), 2) for name, each in factors.items()}
        rows.append(
            {
                "index": float(index),
                **gains,
                **{f"{name}_ber": figures(_error_rate(each, ebn0_db), 3) for name, each in factors.items()},
            }
        )

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"FSK by modulation index; the discriminator's baseband is {baseband:g} of the bit rate")
        gains, errors = figure.subplots(1, 2)
        steps = np.linspace(0.2, 1.5, 131)
        for name, label in _LABELS.items():
            factors = [enhancements(index, baseband)[name] for index in steps]
            gains.plot(steps, 10 * np.log10(factors), label=label)
            errors.semilogy(steps, [max(_error_rate(each, ebn0_db), 1e-15) for each in factors])
        gains.set(xlabel="Modulation index h", ylabel="Gain on Eb/N0 (dB)")
        errors.set(xlabel="Modulation index h", ylabel=f"Bit error rate at {ebn0_db:g} dB")
        gains.legend()

    return Result(rows, draw, ["The discriminator's figures hold above its threshold, about 13 dB of C/N."])


def eyes(
    bit_rate: float, index: float, bandwidths_khz: Sequence[float], mistunings_hz: Sequence[float], *, limiter: bool
) -> Result:
    found = {
        (off_hz, khz): simulate_eye(bit_rate, index, khz * 1e3, off_hz, limiter=limiter)
        for off_hz in mistunings_hz
        for khz in bandwidths_khz
    }

    def draw(figure: "Figure") -> None:
        figure.suptitle(f"Eyes at {bit_rate:g} bit/s and h = {index:g}, by IF bandwidth and mistuning")
        grid = figure.subplots(len(mistunings_hz), len(bandwidths_khz), sharex=True, sharey=True, squeeze=False)
        for axes, ((off_hz, khz), eye) in zip(grid.flat, found.items(), strict=False):
            axes.plot(np.linspace(-1, 1, 2 * SAMPLES_PER_BIT + 1), eye.traces.T, color="C0", alpha=0.12, linewidth=0.7)
            closure = "shut" if eye.closure_db is None else f"{eye.closure_db:.1f} dB"
            axes.set_title(f"{khz:g} kHz, {off_hz:g} Hz off: {closure}", fontsize=10)
        figure.supxlabel("Time (bits)", fontsize=10)
        figure.supylabel("Output / peak deviation", fontsize=10)

    rows = [
        {
            "bandwidth_khz": float(khz),
            "mistuning_hz": float(off_hz),
            "opening": round(eye.opening, 3),
            "closure_db": eye.closure_db and round(eye.closure_db, 2),
        }
        for (off_hz, khz), eye in found.items()
    ]
    return Result(rows, draw)

"""Bit errors of Gray-coded M-PSK in a Rice-lognormal channel that depends on elevation (Li and Wang 2009)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import hermite_e, legendre, polynomial

from gsd.errors import InputError
from gsd.orbit.earth import Floats

_FITTED_DEG = (20.0, 80.0)
_NEPERS_PER_DB = np.log(10) / 20


@dataclass(frozen=True)
class Shadowing:
    """Polynomials in elevation (degrees), constant term first. The defaults are the usual rural fit."""

    rice_factor: tuple[float, ...] = (2.731, -0.1074, 0.002774)
    mean_np: tuple[float, ...] = (-2.331, 0.1142, -0.001939, 1.094e-5)
    spread_db: tuple[float, ...] = (4.5, -0.05)

    def __post_init__(self) -> None:
        rice, mean_np, spread_db = self._at(np.linspace(*_FITTED_DEG, 61))
        for name, values, low, high in (
            ("Rice factor", rice, 0, 1e9),
            ("shadow's mean", mean_np, -20, 20),
            ("shadow's spread", spread_db, 0, 20),
        ):
            if not np.all((values >= low) & (values <= high)):
                raise InputError(
                    f"The {name} must stay between {low:g} and {high:g} from 20° to 80° of elevation, and this "
                    f"polynomial gives {values.min():.3g} to {values.max():.3g}. Write its constant term first."
                )

    def bit_error_rate(self, elevation_deg: Floats, ebn0_db: float, order: int = 2) -> Floats:
        """At each elevation, for an Eb/N0 with no shadow. `order` is M, a power of two.

        The chance that noise turns the phase by more than an angle is one integral (Pawula's), and inside it the mean
        over Rice fading is that distribution's moment-generating function. Only the shadow needs a second sum.
        """
        bits = order.bit_length() - 1
        rice, mean_np, spread_db = (value[:, None, None] for value in self._at(elevation_deg))
        normal, normal_weight = hermite_e.hermegauss(32)
        shadow = np.exp(2 * (mean_np + spread_db * _NEPERS_PER_DB * normal[:, None]))
        symbol_snr = bits * 10 ** (ebn0_db / 10) * shadow
        node, node_weight = legendre.leggauss(64)
        wrong_bits = np.zeros(len(elevation_deg))
        for sector, added_bits in enumerate(np.diff(_mean_wrong_bits(order))):
            edge_rad = (2 * sector + 1) * np.pi / order
            half_span_rad = (np.pi - edge_rad) / 2
            snr = symbol_snr * (np.sin(edge_rad) / np.sin(half_span_rad * (node + 1))) ** 2
            faded = (1 + rice) / (1 + rice + snr) * np.exp(-rice * snr / (1 + rice + snr))
            beyond_edge = faded @ node_weight @ normal_weight / normal_weight.sum() * half_span_rad / np.pi
            wrong_bits += added_bits * beyond_edge
        return wrong_bits / bits

    def _at(self, elevation_deg: Floats) -> list[Floats]:
        fitted_deg = np.clip(elevation_deg, *_FITTED_DEG)
        return [
            np.asarray(polynomial.polyval(fitted_deg, terms), float)
            for terms in (self.rice_factor, self.mean_np, self.spread_db)
        ]


def _mean_wrong_bits(order: int) -> list[float]:
    """For a symbol mistaken for the one 0, 1, … M/2 places round the circle."""
    gray = [symbol ^ symbol >> 1 for symbol in range(order)]
    return [
        sum((gray[symbol] ^ gray[(symbol + places) % order]).bit_count() for symbol in range(order)) / order
        for places in range(order // 2 + 1)
    ]

"""A noiseless simulation of FSK through an IF filter and a discriminator (Neumeister 1990, appendix C)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsd.orbit.earth import Floats

SAMPLES_PER_BIT = 32
_FILTER_ORDER = 8
# Every pattern of this many bits is sent, so the worst one is among them and nothing depends on a seed.
_PATTERN_BITS = 9
_LONGEST_DELAY_BITS = 16


@dataclass(frozen=True)
class Eye:
    traces: Floats
    """One row for each bit, two bits long and centred on the best instant to sample; 1 is the peak deviation."""
    opening: float
    """The eye's inner height over its outer height at that instant; 0 when it is shut."""

    @property
    def closure_db(self) -> float | None:
        return float(20 * np.log10(self.opening)) if self.opening else None


def simulate_eye(bit_rate: float, index: float, bandwidth_hz: float, mistuning_hz: float, *, limiter: bool) -> Eye:
    """The eye of two-bit raised-cosine pulses. Without a limiter, the filter's ripple reaches the detector."""
    bits = _every_pattern()
    # A signal or a filter that is wide beside the bit rate needs more samples than the picture does.
    oversampling = int(max(index, bandwidth_hz / bit_rate) // 8) + 1
    samples_per_bit = SAMPLES_PER_BIT * oversampling
    rising = (1 - np.cos(np.pi * np.arange(samples_per_bit) / samples_per_bit)) / 2
    deviation = (np.outer(bits, 1 - rising) + np.outer(np.roll(bits, -1), rising)).ravel()
    step_rad = np.pi * index / samples_per_bit
    # Ones and zeros are equal in number, so the phase closes on itself and the FFT sees no ends.
    sent = np.exp(1j * step_rad * np.cumsum(deviation))
    # Moving the filter in place of the signal also takes out the detector's DC, as its coupling capacitor does.
    offset_hz = np.fft.fftfreq(sent.size, 1 / (bit_rate * samples_per_bit)) + mistuning_hz
    filtered = np.fft.ifft(np.fft.fft(sent) * _butterworth(offset_hz / (bandwidth_hz / 2)))
    product = filtered * np.roll(filtered, 1).conj()
    detected = (np.angle(product) if limiter else product.imag)[::oversampling] / step_rad

    centres = np.arange(bits.size)[:, None] * SAMPLES_PER_BIT
    sampled = detected.take(centres + np.arange(_LONGEST_DELAY_BITS * SAMPLES_PER_BIT), mode="wrap")
    ones, zeros = sampled[bits > 0], sampled[bits < 0]
    opening = (ones.min(axis=0) - zeros.max(axis=0)) / np.maximum(np.ptp(sampled, axis=0), 1e-9)
    delay = int(np.argmax(opening if opening.max() > 0 else ones.mean(axis=0) - zeros.mean(axis=0)))
    traces = detected.take(centres + delay + np.arange(-SAMPLES_PER_BIT, SAMPLES_PER_BIT + 1), mode="wrap")
    return Eye(traces, max(float(opening[delay]), 0.0))


def _butterworth(frequency: Floats) -> NDArray[np.complex128]:
    """The response at frequencies given as multiples of the cut-off."""
    poles = np.exp(1j * np.pi * (2 * np.arange(_FILTER_ORDER) + _FILTER_ORDER + 1) / (2 * _FILTER_ORDER))
    return np.asarray(1 / np.prod(1j * frequency - poles[:, None], axis=0))


def _every_pattern() -> Floats:
    """A de Bruijn cycle of ±1: the longest sequence of the register x⁹ + x⁵ + 1, with one more zero."""
    bits = [0] * (_PATTERN_BITS - 1) + [1]
    while len(bits) < 2**_PATTERN_BITS - 1:
        bits.append(bits[-_PATTERN_BITS] ^ bits[-5])
    return np.asarray(2.0 * np.array([0, *bits]) - 1)

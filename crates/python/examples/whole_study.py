"""A whole study: a precoder of your own against `x-capacity` and `ucd`.

The channel is Rician, and each code block has one draw. The precoders reach the transmitter as quantised Givens angles,
and the code is 5G NR's at the rate of MCS 16. It prints the block error rates and the gains, and draws `study.png`.
"""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pairwave
from numpy.typing import NDArray

K_FACTOR = 2.0


def rician(rng: np.random.Generator, count: int) -> NDArray[np.complex128]:
    """2×2 draws whose line of sight leaves and arrives at random angles, between arrays of half a wavelength."""
    arrival, departure = np.exp(1j * np.pi * np.sin(rng.uniform(-np.pi, np.pi, (2, count, 1))) * np.arange(2))
    direct = arrival[:, :, None] * departure[:, None, :]
    scattered = (rng.standard_normal((count, 2, 2)) + 1j * rng.standard_normal((count, 2, 2))) / np.sqrt(2)
    return (np.sqrt(K_FACTOR) * direct + scattered) / np.sqrt(K_FACTOR + 1)


def my_rule(strong: NDArray[np.float64], weak: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
    """A pair's angle, and the weak subchannel's share of its power. A lopsided pair uses the strong one alone."""
    is_lopsided = strong > 5 * weak
    return np.where(is_lopsided, math.atan(1 / 4), math.radians(5)), np.where(is_lopsided, 0.0, 0.5)


link = pairwave.Link(
    "ucd",
    tx=2,
    rx=2,
    modulation="16qam",
    fec="ldpc-658/1024",
    fec_bits=1024,
    coherence="block",
    channel={"function": rician, "feedback_bits": [6, 4]},
)
links = [link, link.replace("x-capacity"), link.replace(pairwave.Scheme("mine", my_rule))]
result = pairwave.sweep(links, snr_db=range(12, 27, 2), bits=1e7)
print(result)
print(result.gains(fer=1e-2))

result.plot(rate="fer")
plt.savefig("study.png")

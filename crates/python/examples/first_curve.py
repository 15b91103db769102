"""A first error-rate curve, with a scheme of one's own beside two that are built in. It writes first_curve.png."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pairwave
from numpy.typing import NDArray


def rule(strong: NDArray[np.float64], weak: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The angle and the weak subchannel's share of the power, for a pair with these gains."""
    # Where the weak subchannel is nearly dead, the angle atan(1/4) puts both 16-QAM symbols evenly on the strong one.
    is_nearly_dead = weak < 0.3 * strong
    return np.where(is_nearly_dead, math.atan(0.25), math.radians(28)), np.where(is_nearly_dead, 0.02, 0.5)


def main() -> None:
    schemes: list[str | pairwave.Scheme] = ["svd", "x-precoder", pairwave.Scheme("mine", rule)]
    links = [pairwave.Link(scheme, tx=2, rx=2, bits_per_use=8) for scheme in schemes]
    result = pairwave.sweep(links, snr_db=range(14, 42, 3), channel="rayleigh", max_bits=2e7)
    print(result)
    print("SNR in dB for a bit error rate of 1e-3:", result.crossings(ber=1e-3))
    result.plot()
    plt.savefig("first_curve.png")


if __name__ == "__main__":
    main()

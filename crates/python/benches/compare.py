"""The module beside the command and beside NumPy, by turns: `python compare.py PATH_OF_THE_COMMAND`."""

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pairwave
from numpy.typing import NDArray

DRAWS = 10**6
ROUNDS = 7
LEVELS = np.array([-3, -1, 1, 3], np.float32) / np.float32(np.sqrt(10))
GRAY = np.array([0, 1, 3, 2], np.uint8)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    begun = time.perf_counter()
    result = work()
    return time.perf_counter() - begun, result


def spread(ratios: list[float]) -> str:
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def gaussian(random: np.random.Generator, *shape: int) -> NDArray[np.complex64]:
    values = random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
    values *= np.float32(np.sqrt(0.5))
    return values


class PlainXCode:
    """The X-Code at 2×2 and 16-QAM, in batched NumPy and single precision, with our conditional ML detector."""

    def __init__(self, angle: float) -> None:
        self.rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]], np.float32)

    def plan(self, h: NDArray[np.complex64]) -> tuple[NDArray[Any], ...]:
        u, gains, vh = np.linalg.svd(h)
        return vh.conj() * np.float32(np.sqrt(0.5)), u.conj(), gains * np.float32(np.sqrt(0.5))

    def transmit(self, bits: NDArray[np.uint8], plan: tuple[NDArray[Any], ...]) -> NDArray[np.complex64]:
        symbols = LEVELS[GRAY[2 * bits[:, ::2] + bits[:, 1::2]]].view(np.complex64)
        return np.einsum("dk,dkt->dt", symbols @ self.rotation.T, plan[0])[:, np.newaxis]

    def detect(self, y: NDArray[np.complex64], plan: tuple[NDArray[Any], ...]) -> NDArray[np.uint8]:
        # The axes are [subchannel, I or Q, draw].
        combined = np.einsum("dr,drk->kd", y[:, 0], plan[1])
        received = np.stack([combined.real, combined.imag], 1)
        first, second = (plan[2].T[:, np.newaxis] * column[:, np.newaxis, np.newaxis] for column in self.rotation.T)
        along = first / (first**2).sum(0)
        least = np.full(received.shape[1:], np.inf, np.float32)
        best = np.zeros((2, *least.shape), np.uint8)
        for index, level in enumerate(LEVELS):
            rest = received - second * level
            nearest = np.rint(((rest * along).sum(0) - LEVELS[0]) / (2 * LEVELS[2])).clip(0, 3).astype(np.uint8)
            distance = ((rest - first * LEVELS[nearest]) ** 2).sum(0)
            np.copyto(best[0], nearest, where=distance < least)
            np.copyto(best[1], index, where=distance < least)
            least = np.minimum(least, distance)
        labels = GRAY[best.reshape(4, -1).T]
        return np.stack([labels >> 1, labels & 1], -1).reshape(-1, 8)


def beside_numpy() -> None:
    random = np.random.default_rng(1)
    h, noise = gaussian(random, DRAWS, 2, 2), gaussian(random, DRAWS, 1, 2)
    noise *= np.float32(10 ** (-24 / 20))
    bits = random.integers(0, 2, (DRAWS, 8), np.uint8)
    link = pairwave.Link("x-code", tx=2, rx=2, bits_per_use=8, snr_db=24)

    def three_steps(ends: pairwave.Link | PlainXCode) -> tuple[float, float]:
        """The seconds, without those of the channel, and the bit error rate."""
        planning, plan = timed(lambda: ends.plan(h))
        sending, x = timed(lambda: ends.transmit(bits, plan))
        y = np.einsum("drt,dut->dur", h, x)
        y += noise
        detecting, found = timed(lambda: ends.detect(y, plan))
        return planning + sending + detecting, np.count_nonzero(np.bitwise_xor(found, bits, out=found)) / bits.size

    peak_mb = [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6]
    three_steps(link)
    peak_mb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)
    # The received array is the caller's, and is as large as the noise.
    passed_mb, received_mb = (h.nbytes + bits.nbytes + noise.nbytes) / 1e6, noise.nbytes / 1e6
    print(f"memory, results included: {peak_mb[1] - peak_mb[0] - received_mb:.0f} MB for arrays of {passed_mb:.0f} MB")

    plain = PlainXCode(float(link.plan(h[:1]).angles[0, 0]))
    rounds = [(three_steps(link), three_steps(plain)) for _ in range(ROUNDS)]
    print(
        f"plan, transmit and detect over NumPy (target 30): {spread([theirs[0] / ours[0] for ours, theirs in rounds])}"
    )
    print(f"ours take {statistics.median(ours[0] for ours, _ in rounds):.3f} s")
    print(f"bit error rates: {rounds[0][0][1]:.3e} and {rounds[0][1][1]:.3e}")


def beside_the_command(command: str) -> None:
    link = pairwave.Link("x-code", tx=2, rx=2, bits_per_use=8, snr_db=24)
    line = [command, "sweep", "bench-fading-2x2", "--bits", "5e8", "--threads", "2", "--json"]
    ratios = []
    for _ in range(3 * ROUNDS):
        ours, result = timed(lambda: pairwave.sweep(link, bits=5e8, threads=2, progress=False))
        theirs, ran = timed(lambda: subprocess.run(line, capture_output=True, check=True))
        assert result.points[0]["bit_errors"] == json.loads(ran.stdout)["points"][0]["bit_errors"]
        ratios.append(theirs / ours)
    print(f"sweep over the command (target 0.9): {spread(ratios)}")


def own_scheme() -> None:
    built_in = pairwave.Link("x-precoder", tx=2, rx=2, bits_per_use=8)
    own = built_in.replace(pairwave.Scheme("own", lambda strong, weak: 0.5 * weak / (1 + strong)))

    def rate(link: pairwave.Link) -> float:
        return pairwave.sweep(link, bits=1e8, threads=1, progress=False).points[0]["mbit_per_s"]

    print(f"a scheme of one's own over x-precoder: {spread([rate(own) / rate(built_in) for _ in range(ROUNDS)])}")


if __name__ == "__main__":
    beside_numpy()
    beside_the_command(sys.argv[1])
    own_scheme()

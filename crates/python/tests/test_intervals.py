"""Each kind of 95% interval covers the truth in at least 90% of 200 seeds."""

import numpy as np
import pairwave
import pytest

SEEDS = 200
LINK = pairwave.Link("svd", tx=2, rx=2, bits_per_use=8)
CODED = LINK.replace("x-precoder", fec="ldpc-4/6", fec_bits=128, coherence="block")

pytestmark = pytest.mark.filterwarnings("ignore")


def rayleigh(rng, count):
    return rng.standard_normal((count, 2, 2, 2), np.float32).view(np.complex64)[..., 0] * np.float32(0.5**0.5)


def looped(draws):
    return lambda seed: {"array": rayleigh(np.random.default_rng(seed), draws), "normalize": False}


@pytest.mark.parametrize(
    ("link", "snr_db", "channel", "bits", "rates"),
    [
        (LINK, 25, looped(1000), 1e6, ["ber"]),
        (LINK, 25, looped(30), 1e5, ["ber"]),
        (LINK.replace("x-precoder"), 28, looped(1000), 2e6, ["ber"]),
        (LINK.replace("y-precoder", bits_per_use=4), 24, looped(200), 1e6, ["ber"]),
        (CODED, 18, looped(300), 3e5, ["ber", "fer"]),
        (CODED.replace(coherence=1), 13, looped(1000), 2e5, ["ber", "fer"]),
        (LINK.replace(coherence=50), 25, lambda seed: rayleigh, 2e5, ["ber"]),
        (CODED, 20, lambda seed: "rayleigh", 2e5, ["ber", "fer"]),
        (CODED.replace(coherence=240), 17, lambda seed: "rayleigh", 3e5, ["ber", "fer"]),
        (CODED.replace(coherence=23), 17, lambda seed: "rayleigh", 1e5, ["ber", "fer"]),
    ],
)
def test_the_interval_of_an_error_rate_covers_the_truth(link, snr_db, channel, bits, rates):
    truth = pairwave.sweep(link, snr_db, bits=100 * bits, seed=SEEDS).points[0]
    points = [
        pairwave.sweep(link, snr_db, channel=channel(seed), bits=bits, seed=seed, threads=1).points[0]
        for seed in range(SEEDS)
    ]
    for rate in rates:
        covered = sum(point[f"{rate}_low"] <= truth[rate] <= point[f"{rate}_high"] for point in points)
        print(f"{rate} {truth[rate]:.2e}: covered {covered}")
        assert truth[rate] > 0 and covered >= 0.9 * SEEDS
        # An interval from 0 to 1 would cover it too.
        assert np.median([point[f"{rate}_high"] for point in points]) < max(4 * truth[rate], 2e-3)


def test_the_interval_of_a_gain_covers_the_truth():
    def gain(seed, bits):
        links = [LINK.replace(seed=seed), LINK.replace("x-precoder", seed=seed + 1000)]
        return pairwave.sweep(links, [17, 22, 27], bits=bits, threads=1).gains(ber=1e-2)["x-precoder"]

    truth = gain(SEEDS, 3e7).db
    gains = [gain(seed, 1e5) for seed in range(SEEDS)]
    assert sum(gain.low <= truth <= gain.high for gain in gains) >= 0.9 * SEEDS
    assert np.median([gain.high - gain.low for gain in gains]) < 1.5

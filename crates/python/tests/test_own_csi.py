"""The receiver's own CSI and noise, functions that draw channels, and the code at any size."""

import pickle
import signal
import time

import numpy as np
import pairwave
import pytest

LINK = pairwave.Link("x-precoder", tx=2, rx=2, bits_per_use=8, snr_db=24)


def rayleigh(rng, count):
    return (rng.standard_normal((count, 2, 2)) + 1j * rng.standard_normal((count, 2, 2))) / np.sqrt(2)


def adjoint(matrices):
    return matrices.conj().swapaxes(-1, -2)


def test_detect_with_its_own_csi_is_the_mmse_receiver(random, gaussian):
    link, noise = LINK.replace("svd"), 10**-2.4
    h, bits = gaussian(3001, 2, 2), random.integers(0, 2, (3001, 8))
    plan = link.plan(h + 0.3 * gaussian(3001, 2, 2))
    x = link.transmit(bits, plan)
    y = x @ h.swapaxes(1, 2) + np.sqrt(noise) * gaussian(3001, 1, 2)
    arriving = h @ plan.precoders
    mmse = np.linalg.solve(adjoint(arriving) @ arriving + noise * np.eye(2), adjoint(arriving))
    symbols = (mmse @ y.swapaxes(1, 2))[..., 0] / np.diagonal(mmse @ arriving, axis1=1, axis2=2)
    levels = np.stack([symbols.real, symbols.imag], -1) * np.sqrt(10)
    expected = np.stack([levels > 0, np.abs(levels) < 2], -1).reshape(-1, 8)
    found = link.detect(y, plan, h=h)
    assert (found != expected).mean() < 1e-4 and (link.detect(y, plan) != bits).mean() > 5 * (found != bits).mean()
    assert ((link.llrs(y, plan, h=h) < 0) != found).mean() < 5e-3


@pytest.mark.parametrize("scheme", ["x-precoder", "ucd", "multiplex"])
@pytest.mark.parametrize("subcarriers", [(), (5,)])
def test_a_noise_covariance_is_the_same_as_whitening_by_hand(scheme, subcarriers, random, gaussian):
    ofdm = {"subcarriers": 5, "cyclic_prefix": 0} if subcarriers else {}
    link = pairwave.Link(scheme, tx=2, rx=3, bits_per_use=8, snr_db=0, **ofdm)
    h, root = gaussian(40, *subcarriers, 3, 2), 0.2 * gaussian(40, *subcarriers, 3, 3)
    covariance = root @ adjoint(root) + 0.01 * np.eye(3)
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    y = gaussian(40, 6, *subcarriers, 3)
    expected = link.llrs((whitener[:, None] @ y[..., None])[..., 0], link.plan(whitener @ h))
    for snr_db in [0, 30]:
        own = link.replace(snr_db=snr_db)
        plan = pickle.loads(pickle.dumps(own.plan(h, noise_cov=covariance)))
        for llrs in [own.llrs(y, plan), own.llrs(y, plan, h=h), own.llrs(y, plan, noise_cov=covariance)]:
            assert np.mean(np.isclose(llrs, expected, rtol=0.02, atol=0.2)) > 0.98


def test_plan_and_detect_say_what_they_cannot_use(gaussian):
    with pytest.warns(UserWarning, match="NaN or infinity in 1 of its draws, first in draw 0"):
        LINK.plan(np.full((1, 2, 2), np.nan))
    with pytest.warns(UserWarning, match="channel.estimation_error_db"):
        LINK.replace(channel={"estimation_error_db": -10}).plan(gaussian(1, 2, 2))
    h = gaussian(3, 2, 2)
    for covariance in [np.eye(3), np.ones((2, 2, 2)), -np.eye(2), np.full((2, 2), np.nan)]:
        with pytest.raises(ValueError, match="noise.cov"):
            LINK.plan(h, noise_cov=covariance)
    thp = LINK.replace("thp")
    with pytest.raises(ValueError, match="no CSI of its own"):
        thp.detect(gaussian(3, 1, 2), thp.plan(h), h=h)


def test_a_functions_draws_follow_from_the_seed_and_are_used_as_given(tmp_path):
    def point(channel, **options):
        return pairwave.sweep(LINK, 20, channel=channel, bits=3e6, **options).points[0]

    own = point(rayleigh, threads=1)
    assert own["bit_errors"] == point(rayleigh, threads=3)["bit_errors"] != point(rayleigh, seed=2)["bit_errors"]
    assert own["ber"] == pytest.approx(point("rayleigh")["ber"], rel=0.05) and "limited_by" not in own
    doubled = pairwave.sweep(LINK, 20 - 20 * np.log10(2), channel=lambda *call: 2 * rayleigh(*call), bits=3e6)
    assert doubled.points[0]["ber"] == pytest.approx(own["ber"], rel=0.01)
    point(rayleigh, out=tmp_path / "kept.json")
    with pytest.raises(ValueError, match="different study"):
        point(lambda *call: 2 * rayleigh(*call), out=tmp_path / "kept.json")


def test_a_function_that_fails_at_any_time_ends_the_study_with_its_error():
    def failing(mishap):
        return lambda rng, count: rayleigh(rng, count) if count < 5000 else mishap(count)

    for channel, words in [
        (lambda rng, count: np.ones((2, 2)), "shape"),
        (failing(lambda count: 1 / 0), "ZeroDivisionError"),
        (failing(lambda count: np.ones((count, 3, 2))), "same sizes"),
        (failing(lambda count: np.full((count, 2, 2), np.nan)), "NaN"),
    ]:
        for study in [pairwave.sweep, pairwave.capacity]:
            with pytest.raises(ValueError, match=words):
                study(LINK, 20, channel=channel)


def test_a_result_says_how_its_arrays_were_scaled_and_why_a_curve_has_no_crossing(gaussian):
    h = gaussian(2000, 2, 2)
    links = {"weak": LINK.replace(channel=h), "strong": LINK.replace(channel=1.15 * h)}
    with pytest.warns(UserWarning, match="differ in power by 1.21 dB"):
        result = pairwave.sweep(links, [10, 20], bits=16000)
    assert "strong: the channel was scaled by -1." in repr(result)
    with pytest.warns(UserWarning, match="add higher SNRs"):
        assert result.crossings(ber=1e-9) == {"weak": None, "strong": None}
    links = {name: LINK.replace(channel={"array": gain * h, "normalize": False}) for name, gain in [("a", 1), ("b", 2)]}
    assert pairwave.sweep(links, range(5, 25), bits=16000).gains(ber=0.03)["b"].db == pytest.approx(6.02, abs=0.1)


def test_block_error_rates_are_in_the_table_and_the_data_frame():
    result = pairwave.sweep(LINK.replace(fec="ldpc-1/2", coherence="block"), [10, 14], bits=3e5)
    assert "fer_high" in repr(result) and (result.to_dataframe().eval("fer_low < fer < fer_high")).all()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_an_interrupted_capacity_stops_its_threads():
    def interrupt(*_):
        raise KeyboardInterrupt

    calls = []
    links = {
        str(k): LINK.replace("x-capacity", channel=lambda *call: calls.append(0) or rayleigh(*call)) for k in range(400)
    }
    before, previous = len(calls), signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    with pytest.raises(KeyboardInterrupt):
        pairwave.capacity(links, target=6, threads=1)
    signal.signal(signal.SIGALRM, previous)
    at_interrupt = len(calls)
    time.sleep(1)
    # The curve at hand may still draw its sample, which is eight batches.
    assert len(calls) - at_interrupt <= 8 and at_interrupt - before < 8 * 400


def test_a_code_of_any_size_corrects_errors_and_can_be_pickled(random):
    for code in [pairwave.Ldpc(101, 303), pairwave.Ldpc(k=1000, n=1556, bits_per_symbol=4), pairwave.Ldpc("ldpc-1/3")]:
        data = random.integers(0, 2, (3, 7, code.data_bits))
        llrs = 6 * (1 - 2.0 * code.encode(data)) + np.sqrt(12) * random.standard_normal((3, 7, code.coded_bits))
        assert (pickle.loads(pickle.dumps(code)).decode(llrs) == data).all()
    for sizes in [(5, 20), (100, 101), (9000, 20000), (100, None)]:
        with pytest.raises(ValueError, match="[kn] = "):
            pairwave.Ldpc(*sizes)
    with pytest.raises(ValueError, match="bits_per_symbol"):
        pairwave.Ldpc(100, 202, bits_per_symbol=4)

import math
import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pairwave
import pytest

CLOSED_LOOP = "svd waterfilling mercury x-code y-code x-precoder y-precoder y-exact x-capacity"
CLOSED_LOOP += " e-dmin arith-mber equal-error bit-loading auto zero-forcing thp"
OPEN_LOOP = "alamouti multiplex sezginer-sari sezginer-sari-3/4 golden silver"
OFDM = {"subcarriers": 32, "cyclic_prefix": 4, "active": 18}


def link_of(scheme="x-precoder", **keys):
    return pairwave.Link(scheme, **{"tx": 2, "rx": 2, "modulation": "16qam", "snr_db": 60, **keys})


def through(h, x):
    return np.einsum("d...rt,du...t->du...r", h, x)


@pytest.mark.parametrize("words", [1, 3, 700])
@pytest.mark.parametrize("grid", [{}, OFDM], ids=["flat", "ofdm"])
@pytest.mark.parametrize("scheme", (CLOSED_LOOP + " " + OPEN_LOOP).split())
def test_bits_come_back_without_noise(scheme, grid, words, random, gaussian):
    link = link_of(scheme, **grid)
    draws = 37 if words < 100 else 2
    h = np.eye(2) + 0.2 * gaussian(draws, *link.channel_shape)
    bits = random.integers(0, 2, (draws, words * link.word_bits))
    plan = link.plan(h)
    x = link.transmit(bits, plan)
    assert x.dtype == np.complex64 and x.shape[0] == draws and x.shape[2:] == (*h.shape[1:-2], 2)
    assert np.array_equal(link.detect(through(h, x), plan), bits)
    llrs = link.llrs(through(h, x), plan)
    assert llrs.dtype == np.float32 and np.array_equal(llrs < 0, bits)


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [("hadamard", {"spread": {"size": 4, "rotated": True}}), ("tcjm-beta", {"mds": {"m": 4, "n": 8, "d": 3}})],
)
def test_a_flat_spreading_code_has_a_channel_for_each_position(scheme, keys, random, gaussian):
    link = pairwave.Link(scheme, tx=1, rx=1, snr_db=60, **keys, **({"modulation": "4qam"} if "spread" in keys else {}))
    h = gaussian(21, *link.channel_shape)
    bits = random.integers(0, 2, (21, 3 * link.word_bits))
    plan = link.plan(h)
    x = link.transmit(bits, plan)
    assert np.array_equal(link.detect(np.tile(h[..., 0], (1, 3, 1)) * x, plan), bits)


@pytest.mark.parametrize("grid", [{}, OFDM], ids=["flat", "ofdm"])
@pytest.mark.parametrize("scheme", ["svd", "x-precoder", "y-precoder", "auto", "zero-forcing"])
def test_a_plan_shows_what_it_does(scheme, grid, gaussian):
    link = link_of(scheme, tx=4, rx=3, snr_db=20, **grid)
    h = gaussian(50, *link.channel_shape)
    plan = link.plan(h)
    seen = plan.combiners.conj().swapaxes(-1, -2) @ h @ plan.precoders
    assert np.allclose(seen, plan.gains.reshape(*seen.shape[:-1], 1) * np.eye(3), atol=1e-4)
    assert np.allclose(plan.powers.sum(1), math.prod(h.shape[1:-2]), rtol=1e-4)
    assert np.all(plan.bits.sum(1) == link.word_bits)
    assert plan.pairs.shape == (*plan.angles.shape, 2) and (plan.pairs.size > 0) == (
        "precoder" in scheme or scheme == "auto"
    )
    assert np.isnan(plan.angles).all() == (scheme not in ("x-precoder", "auto"))
    for pairs, gains, powers in zip(plan.pairs, plan.gains, plan.powers, strict=True):
        strong, weak = pairs[pairs[:, 0] >= 0].T
        assert len({*strong, *weak}) == 2 * len(strong)
        assert np.all(gains[strong] ** 2 * powers[weak] >= gains[weak] ** 2 * powers[strong])


def test_the_angle_of_a_plan_is_the_rotation_that_is_sent(gaussian):
    link = link_of(modulation="4qam", snr_db=15)
    plan = link.plan(gaussian(40, 2, 2))
    # With both symbols at (1 + j) / √2, the pair carries (cos + sin, cos − sin) times that.
    x = link.transmit(np.ones((40, 4)), plan)[:, 0]
    cos, sin = np.cos(plan.angles), np.sin(plan.angles)
    assert np.allclose(
        x, np.einsum("dts,ds->dt", plan.precoders, np.hstack([cos + sin, cos - sin])) * (1 + 1j) / np.sqrt(2), atol=1e-5
    )


def test_llrs_are_the_log_likelihood_ratios(gaussian):
    link = link_of(modulation="4qam", snr_db=8)
    h, y = gaussian(1, 2, 2), gaussian(30, 1, 2)
    plan = link.plan(h)
    labels = np.unpackbits(np.arange(16, dtype=np.uint8)[:, np.newaxis], axis=1)[:, 4:]
    points = link.transmit(labels, plan)[:, 0] @ h[0].T
    likelihoods = np.exp(-(abs(y - points) ** 2).sum(-1) * 10**0.8)
    assert np.allclose(link.llrs(y, plan), np.log((likelihoods @ (1 - labels)) / (likelihoods @ labels)), atol=2e-3)


def test_any_type_and_stride_gives_the_same(random, gaussian):
    link = link_of()
    h = gaussian(70, 2, 2).astype(np.complex64)
    bits = random.integers(0, 2, (70, 16), np.uint8)
    plan = link.plan(h)
    x = link.transmit(bits, plan)

    def variants(array, *dtypes):
        unaligned = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)
        strided = [np.asfortranarray(array), array[::-1].copy()[::-1], np.repeat(array, 2, -1)[..., ::2], unaligned]
        return [array.tolist(), *strided, *(array.astype(dtype) for dtype in dtypes)]

    for other in variants(h, complex, ">c16", object, np.clongdouble):
        assert np.array_equal(link.transmit(bits, link.plan(other)), x)
    for other in variants(bits, bool, np.int8, ">i8", np.float16, object):
        assert np.array_equal(link.transmit(other, plan), x)
    for other in variants(x, complex, ">c8"):
        assert np.array_equal(link.llrs(other, plan), link.llrs(x, plan))
    assert np.array_equal(
        link.plan(np.broadcast_to(np.eye(2, dtype=int), (3, 2, 2))).powers, link.plan([np.eye(2)] * 3).powers
    )


def test_an_array_of_another_type_is_not_copied_as_a_whole(gaussian):
    link = link_of()
    y = gaussian(1, 2_000_000, 2)
    plan = link.plan(gaussian(1, 2, 2))
    tracemalloc.start()
    bits = link.detect(y, plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - bits.nbytes < y.nbytes / 20


@pytest.mark.parametrize("scheme", ["x-precoder", "auto", "thp", "golden"])
@pytest.mark.parametrize("wild", [0.0, np.nan, np.inf, 1e300, 1e-300, 1e30])
def test_wild_values_give_finite_results(scheme, wild, gaussian):
    link = link_of(scheme, snr_db=20)
    h, y = gaussian(20, 2, 2), gaussian(20, 2, 2)
    h[::2], h[1, 0, 0], y[::3] = wild, wild, wild
    plan = link.plan(h)
    assert np.isfinite(link.transmit(np.ones((20, 16)), plan)).all() and np.isfinite(link.llrs(y, plan)).all()
    assert link.detect(y, plan).max() <= 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda link, plan: link.plan(np.eye(2)), "draw, rx = 2, tx = 2"),
        (lambda link, plan: link.plan(np.zeros((0, 2, 2))), "no draws"),
        (lambda link, plan: link.plan([[["a", "b"]] * 2]), "give numbers"),
        (lambda link, plan: link.plan([[1], [1, 2]]), "no array"),
        (lambda link, plan: link.plan(None), "shape"),
        (lambda link, plan: link.transmit(np.ones((3, 7)), plan), "word_bits = 8"),
        (lambda link, plan: link.transmit(np.ones((4, 8)), plan), "draw = 3"),
        (lambda link, plan: link.transmit(np.full((3, 8), 256), plan), "0 and 1"),
        (lambda link, plan: link.transmit(np.full((3, 8), -1), plan), "0 and 1"),
        (lambda link, plan: link.transmit(np.full((3, 8), 0.5), plan), "0 and 1"),
        (lambda link, plan: link.detect(np.ones((3, 1, 3)), plan), "rx = 2"),
        (lambda link, plan: link.replace("svd").detect(np.ones((3, 1, 2)), plan), "another link"),
        (lambda link, plan: link.replace("golden").plan([np.eye(2)]).powers, "no feedback"),
        (lambda link, plan: link.replace("gaussian").plan([np.eye(2)]), "bound"),
        (lambda link, plan: link.replace(pairng="x"), "did you mean pairing"),
        (lambda link, plan: link.replace(doppler_hz=5), "channel="),
        (lambda link, plan: link.replace(channel={"cfo_hz": 5}), "channel.cfo_hz"),
        (lambda link, plan: link.replace(snr_db=np.nan), "channel.snr_db"),
        (lambda link, plan: link.replace(tx=10**30), "link.tx"),
        (lambda link, plan: link.replace(tx=object()), "link.tx"),
        (lambda link, plan: link.replace(channel=np.eye(2)), "draw, rx, tx"),
        (lambda link, plan: link.replace(snr_db=3, channel={"snr_db": 5}), "keep one"),
        (lambda link, plan: link.replace(seed=-1), "seed"),
        (lambda link, plan: link.replace(channel="absent.npy"), "absent.npy"),
        (lambda link, plan: link.replace(channel=np.zeros((0, 2, 2))), "channel array"),
        (lambda link, plan: pairwave.Scheme("s", lambda strong, weak: np.log(weak - strong)), "finite angle"),
        (lambda link, plan: pairwave.Scheme("s", lambda strong, weak: (0, 1, 2)), "must return"),
    ],
)
def test_bad_input_is_a_value_error(call, words):
    link = link_of()
    with pytest.raises(ValueError, match=words):
        call(link, link.plan(np.ones((3, 2, 2))))


@pytest.mark.parametrize(
    "setting", [("scheme", "x-precodr"), ("bits_per_use", 7), ("tx", 65), ("pairing", "hungry"), ("fec", "turbo")]
)
def test_an_error_has_the_message_of_the_command(setting, command):
    with pytest.raises(ValueError) as raised:
        pairwave.Link(**{"scheme": "x-code", "tx": 2, "rx": 2, "bits_per_use": 8, setting[0]: setting[1]})
    assert str(raised.value) in command(f"plan x-code --set link.{setting[0]}={setting[1]}")


def test_a_rule_of_ones_own_is_followed_on_arrays_and_on_single_numbers(gaussian):
    h = gaussian(2000, 2, 2)
    strong, weak = np.linalg.svd(h, compute_uv=False).T * np.sqrt(100 / 2)
    angles = np.where(weak < 0.4 * strong, 0.2, 0.7 * weak / (1 + strong))
    rules = [
        lambda strong, weak: (np.where(weak < 0.4 * strong, 0.2, 0.7 * weak / (1 + strong)), 0.25),
        lambda strong, weak: (0.2 if weak < 0.4 * strong else 0.7 * weak / (1 + strong), 0.25),
    ]
    for rule in rules:
        plan = link_of(pairwave.Scheme("mine", rule), snr_db=20).plan(h)
        is_at_the_jump = abs(weak / strong - 0.4) < 7e-4
        assert np.allclose(plan.angles[~is_at_the_jump, 0], angles[~is_at_the_jump], atol=1e-4)
        assert np.allclose(plan.powers, [0.75, 0.25], atol=1e-5)


def test_links_and_plans_cross_to_threads_and_processes(random, gaussian):
    h, bits = gaussian(100, 2, 2), random.integers(0, 2, (100, 8))
    link = link_of(pairwave.Scheme("mine", lambda strong, weak: weak / strong), channel=h, fec="ldpc-1/2")
    plan = link.plan(h)
    x = link.transmit(bits, plan)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes, ThreadPoolExecutor(4) as threads:
        assert np.array_equal(processes.submit(link.transmit, bits, plan).result(), x)
        for other in [processes.submit(link.plan, h).result(), *threads.map(link.plan, [h] * 8)]:
            assert np.array_equal(link.transmit(bits, other), x)
    assert repr(pickle.loads(pickle.dumps(link.fec))) == "pairwave.Ldpc('ldpc-1/2', data_bits=3072, iterations=20)"


def test_a_link_keeps_the_channel_that_it_was_given_and_the_latest_snr(gaussian):
    h = gaussian(20, 2, 2).astype(np.complex64)
    link = link_of(channel=h, snr_db=10)
    before = pairwave.sweep(link, bits=1e5).points[0]["bit_errors"]
    h[..., 1] = 0
    assert pairwave.sweep(link.replace(seed=1), bits=1e5).points[0]["bit_errors"] == before
    assert link.replace(channel={"snr_db": 5}).snr_db == 5
    assert link.replace(channel={"ebn0_db": 5}).replace(snr_db=7).snr_db == 7


def test_a_coded_link_corrects_its_errors(random, gaussian):
    link = link_of("x-capacity", fec="ldpc-3/4", snr_db=19)
    data = random.integers(0, 2, (4, 3, link.fec.data_bits)).swapaxes(0, 1)
    bits = link.fec.encode(data).reshape(-1, link.word_bits)
    h = gaussian(len(bits), 2, 2)
    plan = link.plan(h)
    y = through(h, link.transmit(bits, plan)) + gaussian(len(bits), 1, 2) * 10 ** (-19 / 20)
    llrs = link.llrs(y, plan).reshape(3, 4, -1)
    llrs[2, 1] = gaussian(llrs.shape[-1]).real
    found, valid = link.fec.decode(llrs, return_valid=True)
    assert (link.detect(y, plan) != bits).mean() > 0.005
    assert np.array_equal((found == data).all(-1), valid) and valid.sum() == 11 and not valid[2, 1]
    assert np.array_equal(link.fec.decode(llrs[0, 0]), data[0, 0])
    with pytest.raises(ValueError, match="blocks of 4096"):
        link.fec.decode(llrs[..., 1:])

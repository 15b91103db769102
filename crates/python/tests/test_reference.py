"""The independent model's values, with NumPy supplying the channel and the noise."""

import json
import os
from pathlib import Path

import numpy as np
import pairwave
import pytest

REFERENCE = Path(__file__).parents[3] / "tests" / "reference"
BITS = 4_000_000


def rows(*names):
    each = [(name, (REFERENCE / f"{name}.jsonl").read_text().splitlines()) for name in names]
    return [pytest.param(json.loads(line), id=f"{name}-{k}") for name, lines in each for k, line in enumerate(lines)]


def link_of(row):
    tables = row["flowgraph"]
    channel = dict(tables["channel"])
    if "file" in channel:
        folder = Path(os.environ.get("PAIRWAVE_TEST_DATA", "absent"))
        if not folder.is_dir():
            pytest.skip("needs the measured channels in PAIRWAVE_TEST_DATA")
        channel["file"] = folder / channel["file"]
    own = {name: tables[name] for name in ("spread", "mds") if name in tables}
    return pairwave.Link(**tables["link"], **tables.get("ofdm", {}), **own, channel=channel), channel


def draw_channels(link, channel, gaussian):
    draws = BITS // link.word_bits
    if channel["model"] == "rayleigh":
        return gaussian(draws, *link.channel_shape)
    if channel["model"] == "awgn":
        matrices = np.broadcast_to(np.eye(link.rx, link.tx), link.channel_shape)
    elif channel["model"] == "diagonal":
        matrices = np.diag(channel["gains"])
    elif channel["model"] == "taps":
        matrices = np.fft.fftshift(np.fft.fft(np.dot(channel["taps"], [1, 1j]), link.channel_shape[0]))
    else:
        matrices = np.load(channel["file"])
        matrices = matrices / np.sqrt(np.mean(abs(matrices) ** 2))
    matrices = matrices.reshape(-1, *link.channel_shape)
    return np.concatenate([matrices] * max(1, draws // len(matrices))) if len(matrices) > 1 else matrices


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("row", rows("pairs", "rivals", "ofdm", "open-loop", "measured"))
def test_error_rates_agree(row, random, gaussian):
    link, channel = link_of(row)
    h = draw_channels(link, channel, gaussian)
    plan = link.plan(h)
    bits = random.integers(0, 2, (len(h) if len(h) > 1 else BITS // link.word_bits, link.word_bits), np.uint8)
    x = link.transmit(bits, plan)
    # A flat spreading code has a channel for each use. Otherwise one holds for all uses or symbols.
    y = np.einsum("...rt,...t->...r", h if h.ndim == x.ndim + 1 else h[:, np.newaxis], x)
    y += gaussian(*y.shape) * 10 ** (-link.snr_db / 20)
    rates = (link.detect(y, plan) != bits).mean(1)
    stderr = rates.std() / np.sqrt(len(rates))
    assert stderr < 0.04 * row["ber"]
    assert abs(rates.mean() - row["ber"]) <= 4 * np.hypot(stderr, row["stderr"]) + 0.01 * row["ber"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("row", rows("capacity"))
def test_mutual_information_agrees(row):
    link, _ = link_of(row)
    (point,) = pairwave.capacity(link).points
    assert abs(point["mutual_information"] - row["mutual_information"]) <= 0.005 * link.streams + 4 * point["stderr"]

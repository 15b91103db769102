"""Sionna's 5G LDPC decoder. It prints one JSON object.

    sionna_ldpc.py speed SECONDS              its rate at k = 3072, rate 3/4, with 20 min-sum iterations
    sionna_ldpc.py curve K N SCHEDULE SNR...  its block error rates on QPSK and AWGN, with 20 exact iterations
"""

import json
import sys
import time

import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

BLOCK_ERRORS = 60


def send(encoder: LDPC5GEncoder, blocks: int, snr_db: float) -> tuple[torch.Tensor, torch.Tensor]:
    """Random data, and its LLRs in Sionna's sign."""
    data = torch.randint(0, 2, (blocks, encoder.k)).float()
    coded, snr = encoder(data), 10 ** (snr_db / 10)
    return data, 2 * snr * (2 * coded - 1) + (4 * snr) ** 0.5 * torch.randn_like(coded)


def speed(seconds: float) -> dict[str, float]:
    """The decoder alone, at the batch size that suits it best."""
    encoder = LDPC5GEncoder(3072, 4096)
    decoder, rates = LDPC5GDecoder(encoder, cn_update="minsum", num_iter=20), []
    for blocks in (8, 32, 128):
        llrs = send(encoder, blocks, 6.5)[1]
        decoder(llrs)
        start, done = time.perf_counter(), 0
        while time.perf_counter() - start < seconds / 3:
            done += decoder(llrs).numel()
        rates.append(done / (time.perf_counter() - start) / 1e6)
    return {"mbit_per_s": max(rates)}


def curve(k: int, n: int, schedule: str, snrs_db: list[float]) -> dict[str, object]:
    encoder = LDPC5GEncoder(k, n)
    decoder, points = LDPC5GDecoder(encoder, cn_schedule=schedule, num_iter=20), []
    for snr_db in snrs_db:
        blocks = failed = 0
        while failed < BLOCK_ERRORS and blocks < 10_000:
            data, llrs = send(encoder, 32, snr_db)
            blocks, failed = blocks + 32, failed + int((decoder(llrs) != data).any(dim=1).sum())
        points.append({"snr_db": snr_db, "blocks": blocks, "failed": failed})
    return {"k": k, "n": n, "schedule": schedule, "points": points}


def main(mode: str, words: list[str]) -> None:
    torch.manual_seed(1)
    with torch.inference_mode():
        if mode == "speed":
            print(json.dumps(speed(float(words[0]))))
        else:
            print(json.dumps(curve(int(words[0]), int(words[1]), words[2], [float(word) for word in words[3:]])))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])

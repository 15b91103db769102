#!/usr/bin/env python3
"""Measures the automatic gain on the model of a B210: its goodput beside the best fixed gain's, and its recovery.

The transmit gain stands in for the path loss. It needs g++ and SoapySDR, and takes three minutes.
Usage: scripts/gain-bench.py PAIRWAVE   PAIRWAVE is the path of the command
"""

import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

DEVICE = "driver=soapy,soapy_driver=uhd,serial=31A0001"
TX_GAINS = (60, 50, 40, 30, 20)
FIXED_GAINS = (10, 20, 30, 40, 50, 60)
STEPS = ((40, 60), (60, 40), (40, 20), (20, 40))
# The seconds over which the goodput is taken while the link recovers.
WINDOW = 0.1


class Link:
    """An adaptive link with retransmission, with both ends on one radio. It notes when its bytes arrive."""

    def __init__(self, pairwave: Path, folder: Path) -> None:
        os.mkfifo(folder / "sink")
        settings = (
            f"radio.transmit={DEVICE} radio.receive={DEVICE} radio.frequency=915e6 radio.sample_rate=1e6 "
            f"radio.tx_gain={max(TX_GAINS)} radio.rx_gain=auto radio.retransmit=true "
            "link.tx=1 link.rx=1 channel.model=awgn sink.file=sink"
        )
        command = [str(pairwave), "run", "adaptive", "--quiet", "--web", "--port", "0", "--seconds", "600"]
        command += [f"--set={setting}" for setting in settings.split()]
        environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder)}
        log = folder / "log"
        with log.open("w") as output:
            self.process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        self.arrivals: list[tuple[float, int]] = []
        threading.Thread(target=self.read, args=[folder / "sink"], daemon=True).start()
        while not (address := re.search(r"http://127\.0\.0\.1:\d+", log.read_text())):
            if self.process.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.1)
        self.address = address[0]

    def read(self, sink: Path) -> None:
        with sink.open("rb", buffering=0) as pipe:
            while data := pipe.read(1 << 20):
                self.arrivals.append((time.monotonic(), len(data)))

    def hold(self, seconds: float, **settings: int | str) -> float:
        """Changes the settings, and waits. It gives the time of the change."""
        headers = {"Content-Type": "application/json"}
        start = time.monotonic()
        urllib.request.urlopen(
            urllib.request.Request(f"{self.address}/settings", json.dumps(settings).encode(), headers)
        )
        time.sleep(seconds)
        return start

    def goodput(self, start: float, seconds: float) -> float:
        """In Mbit/s."""
        return 8e-6 * sum(size for arrival, size in self.arrivals if 0 < arrival - start <= seconds) / seconds

    def settled_goodput(self, **settings: int | str) -> float:
        return self.goodput(self.hold(3.5, **settings) + 1.5, 2)

    def recovery(self, tx_gain: int) -> float:
        """The seconds from a change of the transmit gain to the first window with 90% of the goodput to come.

        The window must follow on the outage, so it is sought from the end of the longest wait for a byte.
        """
        start = self.hold(3.5, tx_gain=tx_gain)
        enough = 0.9 * self.goodput(start + 1.5, 2)
        times = [start] + [arrival for arrival, _ in self.arrivals if start < arrival < start + 1.5]
        _, resumed = max((later - earlier, later) for earlier, later in itertools.pairwise(times))
        # Bytes arrive a frame at a time, so a window reaches from one arrival to a later one.
        for first in (arrival for arrival in times if arrival >= resumed):
            last = next(arrival for arrival, _ in self.arrivals if arrival > first + WINDOW)
            if self.goodput(first, last - first) >= enough:
                return first - start
        return float("inf")


def measure(link: Link) -> None:
    for tx_gain in TX_GAINS:
        best, gain = max((link.settled_goodput(tx_gain=tx_gain, rx_gain=gain), gain) for gain in FIXED_GAINS)
        automatic = link.settled_goodput(rx_gain="auto")
        print(
            f"tx_gain {tx_gain}: {automatic:.2f} Mbit/s, {automatic / best:.0%} of {best:.2f} at rx_gain {gain}",
            flush=True,
        )
    for before, after in STEPS:
        seconds = []
        for _ in range(3):
            link.hold(1.5, tx_gain=before)
            seconds.append(f"{link.recovery(after):.2f}")
        print(f"tx_gain from {before} to {after}: back after {', '.join(seconds)} s", flush=True)


def main(pairwave: Path) -> None:
    models = Path(__file__).resolve().parent.parent / "tests/soapy/models.cpp"
    with tempfile.TemporaryDirectory() as folder:
        compiler = ["g++", "-std=c++17", "-O2", "-shared", "-fPIC", "-pthread"]
        subprocess.run([*compiler, str(models), "-lSoapySDR", "-o", f"{folder}/libmodels.so"], check=True)
        link = Link(pairwave, Path(folder))
        try:
            measure(link)
        finally:
            link.process.terminate()
            link.process.wait()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())

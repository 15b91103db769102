"""Measures a channel from the 802.11a preambles in a capture."""

import json
import os
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Pacer, contiguous, samples_by_antenna

MAX_ANTENNAS = 64
SUBCARRIERS = 52


@dataclass(frozen=True, eq=False)
class Sounding:
    """What `sound` has found."""

    channels: NDArray[np.complex64]
    """`[frame, subcarrier, rx, 1]`, with 52 subcarriers by rising frequency. `sweep` takes it as its `channel`."""
    report: dict[str, Any]
    """The fields of `pairwave sound --json`."""

    @property
    def frames(self) -> list[dict[str, Any]]:
        """For each frame: `ltf_start`, `cfo_hz`, `snr_db`, `level_dbfs`, and `sender`, which tells senders apart."""
        return self.report["frames"]

    def __repr__(self) -> str:
        return f"<pairwave.Sounding of {len(self.frames)} frames from {len(self.report['senders'])} senders>"


def sound(
    samples: ArrayLike | str | os.PathLike[str],
    sample_rate: float = 20e6,
    *,
    offset_hz: float = 0.0,
    signal_rate: float | None = None,
) -> Sounding:
    """Measures the channel at each 802.11a preamble in `samples`, which are complex `[sample]` or `[sample, rx]`.

    `samples` may also name a NumPy, MATLAB or HDF5 file, whose largest array is then read.

    No array gives its own `sample_rate`, which is 20 MS/s by default.

    The signal lies `offset_hz` above the centre. Unless its own `signal_rate` is given, `sample_rate` is tried, and 20,
    10 and 5 MS/s. The channels of all senders are kept.
    """
    if isinstance(samples, str | os.PathLike):
        values, columns, remark = _native.read_capture(samples)
        if remark:
            warnings.warn(f"{os.fspath(samples)}: {remark}", stacklevel=2)
        samples = values.reshape(-1, columns)
    given = samples_by_antenna(samples, None)
    antennas = given.shape[1]
    if antennas > MAX_ANTENNAS:
        raise ValueError(
            f"samples has the shape {given.shape}; give [sample, rx], with {MAX_ANTENNAS} antennas at most"
        )
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "channels.npy")
        sounder = _native.Sounder(sample_rate, antennas, offset_hz, signal_rate, out)
        for piece in Pacer(8192, antennas).slices(len(given)):
            sounder.push(contiguous(given[piece], np.complex64))
        report, remarks = sounder.finish()
        channels = np.load(out) if out.exists() else np.empty((0, SUBCARRIERS, antennas, 1), np.complex64)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return Sounding(channels, json.loads(report))

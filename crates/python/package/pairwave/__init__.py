"""MIMO and OFDM links that code a strong and a weak subchannel together, on NumPy arrays.

>>> import pairwave
>>> link = pairwave.Link("x-precoder", tx=2, rx=2, bits_per_use=8)
>>> result = pairwave.sweep(link, snr_db=[20, 24], bits=10**6)
>>> [point["bits"] for point in result.points]
[1000000, 1000000]
"""

from ._code import Ldpc
from ._frames import Frame, FrameReceiver, FrameSender
from ._link import Link
from ._native import VERSION
from ._plan import Plan
from ._results import CapacityResult, Gain, Gains, SweepResult
from ._scheme import Scheme
from ._sounding import Sounding, sound
from ._studies import SweepInterrupted, capacity, sweep

__version__ = VERSION
__all__ = [
    "CapacityResult",
    "Frame",
    "FrameReceiver",
    "FrameSender",
    "Gain",
    "Gains",
    "Ldpc",
    "Link",
    "Plan",
    "Scheme",
    "Sounding",
    "SweepInterrupted",
    "SweepResult",
    "capacity",
    "sound",
    "sweep",
]

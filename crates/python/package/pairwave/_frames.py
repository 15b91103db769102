"""The two ends of a framed link, on arrays of samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Pacer, contiguous, samples_by_antenna
from ._link import Link


@dataclass(frozen=True)
class Frame:
    """A frame that has arrived."""

    number: int
    """From 0. A gap shows that frames were lost."""
    sample: int
    """The index of its first sample among all that the receiver has been given."""
    data: bytes
    """It has errors unless the frame is intact."""
    intact: bool
    """Whether it passed its CRC."""
    planned: bool
    """Whether it followed a plan, rather than the open-loop scheme."""
    offset: float
    """The carrier offset, in cycles for each sample."""
    snr_db: float
    """At one receive antenna, without the gain of precoding."""


class FrameSender:
    """Turns bytes into frames, with preambles, headers and pilots. `link` must have OFDM.

    It sends without a plan until it is given a receiver's feedback.

    >>> link = Link("x-precoder", tx=1, rx=1, modulation="16qam", subcarriers=64, cyclic_prefix=16)
    >>> samples = FrameSender(link).send(b"hello")
    >>> FrameReceiver(link).receive(samples)[0].data
    b'hello'
    """

    def __init__(self, link: Link) -> None:
        self._native = _native.FrameSender(link._framed())
        self._antennas = link.tx

    @property
    def capacity(self) -> int:
        """The most bytes in the next frame. Under an adaptive rate, feedback changes that."""
        return self._native.capacity()

    def send(self, data: bytes | bytearray | memoryview | NDArray[np.uint8]) -> NDArray[np.complex64]:
        """As many frames as `data` fills, back to back, as `[sample, tx]`. Their power is about 1 over all antennas."""
        if isinstance(data, np.ndarray) and data.dtype != np.uint8:
            raise ValueError(f"data has the type {data.dtype}; give uint8, or its raw memory as `data.tobytes()`")
        rest = memoryview(data.tobytes() if isinstance(data, np.ndarray | memoryview) else data)
        frames: list[NDArray[np.complex64]] = []
        while rest or not frames:
            length = self.capacity
            frames.append(self._native.send(bytes(rest[:length])).reshape(self._antennas, -1).T)
            rest = rest[length:]
        return np.concatenate(frames, out=np.empty((sum(map(len, frames)), self._antennas), np.complex64))

    def follow(self, feedback: bytes | None) -> None:
        """Follows a receiver's `feedback`, if there is any, from the next frame on. It may be lost or late."""
        if feedback is not None:
            self._native.follow(feedback)


class FrameReceiver:
    """Finds and decodes frames. It needs to be told neither their timing, their level, the offset nor the channel.

    The samples must come at the sender's rate, within 15% of that rate from its carrier. Beside a strong narrow
    interferer, a frame comes up to 2,048 samples after its end. So append that many zeros to a recording.
    """

    feedback: bytes | None
    """The newest plan for `FrameSender.follow`, once there is one."""
    unreadable: int
    """The preambles so far whose header could not be read, or which followed a plan of another receiver."""

    def __init__(self, link: Link) -> None:
        self._native = _native.FrameReceiver(link._framed())
        self._antennas = link.rx
        self.feedback = None
        self.unreadable = 0

    def receive(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next samples as `[sample, rx]`, in pieces of any length, and gives the frames that end in them."""
        given = samples_by_antenna(samples, self._antennas)
        frames = []
        for piece in Pacer(1024, self._antennas).slices(len(given)):
            found, feedback, unreadable = self._native.receive(contiguous(given[piece], np.complex64))
            frames += [Frame(*fields) for fields in found]
            self.feedback = feedback[-1] if feedback else self.feedback
            self.unreadable += unreadable
        return frames

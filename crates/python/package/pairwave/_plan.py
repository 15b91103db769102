"""A link's plan for some channel draws."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Pacer

if TYPE_CHECKING:
    from ._link import Link


class Csi(NamedTuple):
    """What a plan's receiver knows."""

    channels: NDArray[np.complex64] | None
    whiteners: NDArray[np.complex64] | None
    """What it multiplies its antennas by first, as `[draw, matrix, rx, rx]`. Either leading axis may have one entry."""


class Plan:
    """How to send over some channel draws, and how to receive. `Link.plan` makes it.

    A subchannel is one stream of a flat link. In OFDM, subchannel `k` is stream `k % streams` of subcarrier
    `k // streams`. The arrays are read-only, and are made when they are first asked for. The plan of an open-loop
    scheme is just the channels, so asking it for them raises `ValueError`.
    """

    def __init__(self, link: "Link", records: NDArray[np.float32], draws: int, csi: Csi | None = None) -> None:
        self._link = link
        self._records = records
        self._draws = draws
        self._csi = csi or Csi(None, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self._link, self._records, self._draws, self._csi)

    def __len__(self) -> int:
        """The number of draws."""
        return self._draws

    def __repr__(self) -> str:
        return f"<pairwave.Plan of {self._link.scheme} for {self._draws} draws>"

    @cached_property
    def _arrays(self) -> dict[str, NDArray[Any]]:
        """Each as `[draw, all else]`."""
        native = self._link._native
        one = native.describe(self._records, min(1, self._draws))
        arrays = {name: np.empty((self._draws, len(array)), array.dtype) for name, array in one.items()}
        for piece in Pacer(native.draws_in_tile(), len(one["precoders"])).slices(self._draws):
            draws = piece.stop - piece.start
            for name, array in native.describe(self._records[native.record_length(piece.start) :], draws).items():
                arrays[name][piece] = array.reshape(draws, arrays[name].shape[1])
        for array in arrays.values():
            array.flags.writeable = False
        return arrays

    def _beams(self, name: str, antennas: int) -> NDArray[np.complex64]:
        link = self._link
        return self._arrays[name].reshape(self._draws, *link.channel_shape[:-2], antennas, link.streams)

    @property
    def precoders(self) -> NDArray[np.complex64]:
        """`F` as `[draw, tx, stream]`, or `[draw, subcarrier, tx, stream]`. `x = F @ z` is sent; `F` has the powers."""
        return self._beams("precoders", self._link.tx)

    @property
    def combiners(self) -> NDArray[np.complex64]:
        """`W` as `[draw, rx, stream]`, or `[draw, subcarrier, rx, stream]`. The subchannels receive `Wᴴ @ y`."""
        combiners, whiteners = self._beams("combiners", self._link.rx), self._csi.whiteners
        if whiteners is None:
            return combiners
        each = combiners.reshape(self._draws, -1, *combiners.shape[-2:])
        return (whiteners.conj().swapaxes(-1, -2) @ each).reshape(combiners.shape)

    @property
    def powers(self) -> NDArray[np.float32]:
        """The transmit powers as `[draw, subchannel]`. They add up to 1 for each channel use."""
        return self._arrays["powers"]

    @property
    def gains(self) -> NDArray[np.float32]:
        """The amplitudes at which the subchannels arrive, as `[draw, subchannel]`: the diagonal of `Wᴴ @ H @ F`."""
        return self._arrays["gains"]

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The bits of each subchannel's symbol, as `[draw, subchannel]`. A pair's two symbols share its subchannels."""
        return self._arrays["bits"]

    @property
    def pairs(self) -> NDArray[np.int32]:
        """The strong and the weak subchannel of each pair, as `[draw, pair, 2]`. Pairs that a draw lacks are -1."""
        return self._arrays["pairs"].reshape(*self.angles.shape, 2)

    @property
    def angles(self) -> NDArray[np.float32]:
        """Each pair's rotation in radians, as `[draw, pair]`. It is NaN for a Y pair, and where there is no pair."""
        return self._arrays["angles"]

"""The LDPC codes."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import contiguous, count, numbers, packed, rows


class Ldpc:
    """A 5G NR LDPC code with pairwave's bit interleaver.

    `fec` is `"ldpc-1/2"`, `"ldpc-2/3"`, `"ldpc-3/4"` or `"ldpc-5/6"`. A block has `data_bits` information bits, from
    704 to 8,448, or the next number at which data and parity are whole bytes.

    >>> code = Ldpc("ldpc-3/4")
    >>> data = np.ones((5, code.data_bits), np.uint8)
    >>> llrs = 4.0 - 8.0 * code.encode(data)
    >>> llrs.shape, bool((code.decode(llrs) == data).all())
    ((5, 4096), True)
    """

    def __init__(self, fec: str = "ldpc-3/4", data_bits: int = 3072, iterations: int = 20) -> None:
        self._native = _native.Code(fec, count("data_bits", data_bits), count("iterations", iterations))
        self._name, self._data_bits, self._coded_bits, self._iterations = self._native.facts()

    def __reduce__(self) -> tuple[Any, ...]:
        return Ldpc, (self._name, self._data_bits, self._iterations)

    def __repr__(self) -> str:
        return f"pairwave.Ldpc({self._name!r}, data_bits={self._data_bits}, iterations={self._iterations})"

    @property
    def data_bits(self) -> int:
        """The information bits in a block."""
        return self._data_bits

    @property
    def coded_bits(self) -> int:
        """The bits that are sent for a block."""
        return self._coded_bits

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """From 0 and 1 as `[..., data_bits]` to `[..., coded_bits]`."""
        data = _blocks("bits", bits, self._data_bits)
        coded = np.empty((*data.shape[:-1], self._coded_bits), np.uint8)
        rest = coded.reshape(-1)
        for piece in rows(data):
            found = np.unpackbits(self._native.encode(packed("bits", piece)))
            rest[: len(found)], rest = found, rest[len(found) :]
        return coded

    @overload
    def decode(self, llrs: ArrayLike, *, return_valid: Literal[False] = False) -> NDArray[np.uint8]: ...
    @overload
    def decode(
        self, llrs: ArrayLike, *, return_valid: Literal[True]
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]: ...
    def decode(
        self, llrs: ArrayLike, *, return_valid: bool = False
    ) -> NDArray[np.uint8] | tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """From `ln(P(bit = 0) / P(bit = 1))` as `[..., coded_bits]` to bits as `[..., data_bits]`.

        LLRs must have their true scale: they are rounded to steps of 1/6, and cut at ±8. NaN counts as an erasure.

        With `return_valid`, it also gives whether each block meets its parity checks. That is no CRC: a block of
        erasures decodes to zeros, which meet them.
        """
        received = _blocks("llrs", llrs, self._coded_bits)
        data = np.empty((*received.shape[:-1], self._data_bits), np.uint8)
        valid = np.empty(received.shape[:-1], np.bool_)
        first = 0
        for piece in rows(received):
            own = slice(first, first + len(piece))
            found, valid.reshape(-1)[own] = self._native.decode(contiguous(piece, np.float32))
            data.reshape(-1, self._data_bits)[own] = np.unpackbits(found).reshape(len(piece), -1)
            first = own.stop
        return (data, valid) if return_valid else data


def _blocks(name: str, given: ArrayLike, length: int) -> NDArray[Any]:
    array = numbers(name, given, is_complex=False)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} has the shape {array.shape}; give blocks of {length} along the last axis")
    return array

"""The LDPC codes."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import contiguous, count, numbers, packed, rows

NAMED = ("ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")


class Ldpc:
    """A 5G NR LDPC code.

    `Ldpc(k, n)` is the code of 3GPP TS 38.212 with `k` information bits, from 12 to 8,448, in `n` coded bits. It has
    the standard's rate matching at redundancy version 0, and its interleaver for symbols of `bits_per_symbol`.

    >>> code = Ldpc(100, 204, bits_per_symbol=4)
    >>> data = np.ones((5, 100), np.uint8)
    >>> llrs = 4.0 - 8.0 * code.encode(data)
    >>> llrs.shape, bool((code.decode(llrs) == data).all())
    ((5, 204), True)

    `Ldpc(fec, data_bits)` is the code that a link's keys `fec` and `fec_bits` name. Its sizes are rounded to whole
    bytes. `"ldpc-1/2"`, `"ldpc-2/3"`, `"ldpc-3/4"` and `"ldpc-5/6"` have pairwave's own interleaver.

    >>> Ldpc("ldpc-3/4").coded_bits
    4096
    """

    def __init__(
        self,
        fec: str | int = "ldpc-3/4",
        data_bits: int | None = None,
        iterations: int = 20,
        *,
        bits_per_symbol: int = 1,
        k: int | None = None,
        n: int | None = None,
    ) -> None:
        options = count("bits_per_symbol", bits_per_symbol, 1, 64), count("iterations", iterations)
        if isinstance(fec, str) and k is None and n is None:
            wanted = 3072 if data_bits is None else count("data_bits", data_bits)
            self._adopt(_native.Code(fec, wanted, *options))
            if data_bits is not None and wanted != self._data_bits:
                sizes = f"{self._data_bits} information bits in {self._coded_bits} coded bits"
                warnings.warn(f"data_bits = {wanted} is rounded to whole bytes: a block has {sizes}", stacklevel=2)
            given: tuple[str | int, int] = (self._name, self._data_bits)
        else:
            given = count("k", fec if k is None else k), count("n", data_bits if n is None else n)
            self._adopt(_native.Code.standard(int(given[0]), given[1], *options))
        if self._data_bits > 0.85 * self._coded_bits:
            data = np.random.default_rng(0).integers(0, 2, self._data_bits)
            if (self.decode(8.0 - 16.0 * self.encode(data)) != data).any():
                warnings.warn(
                    f"{self!r} does not decode even without noise, as its parity cannot recover the punctured bits; "
                    "use a lower rate or a longer block",
                    stacklevel=2,
                )
        self._recipe: tuple[Callable[..., Any], tuple[Any, ...]] = (
            partial(Ldpc, bits_per_symbol=options[0]),
            (*given, options[1]),
        )

    def _adopt(self, native: _native.Code) -> None:
        self._native = native
        self._name, self._data_bits, self._coded_bits, self._iterations = native.facts()

    @classmethod
    def _of_link(cls, native: _native.Code, link: object) -> "Ldpc":
        code = cls.__new__(cls)
        code._adopt(native)
        code._recipe = getattr, (link, "fec")
        return code

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def __repr__(self) -> str:
        if self._name in NAMED:
            return f"pairwave.Ldpc({self._name!r}, data_bits={self._data_bits}, iterations={self._iterations})"
        sizes = f"{self._data_bits} bits in {self._coded_bits}"
        return f"<pairwave.Ldpc {self._name}, {sizes}, up to {self._iterations} iterations>"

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
        rest = coded.reshape(-1, self._coded_bits)
        for piece in rows(data):
            found = _unpacked(self._native.encode(contiguous(packed("bits", piece, -1), np.uint8)), self._coded_bits)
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
        if received.dtype.kind in "ub":
            warnings.warn(f"llrs has the type {received.dtype}, which has no sign; give 1.0 - 2.0 * bits", stacklevel=2)
        data = np.empty((*received.shape[:-1], self._data_bits), np.uint8)
        valid = np.empty(received.shape[:-1], np.bool_)
        first = 0
        for piece in rows(received):
            own = slice(first, first + len(piece))
            found, valid.reshape(-1)[own] = self._native.decode(contiguous(piece, np.float32))
            data.reshape(-1, self._data_bits)[own] = _unpacked(found, self._data_bits)
            first = own.stop
        return (data, valid) if return_valid else data


def _unpacked(blocks: NDArray[np.uint8], bits: int) -> NDArray[np.uint8]:
    """`[block, bit]`, of blocks that each begin on a byte."""
    return np.unpackbits(blocks).reshape(-1, 8 * -(-bits // 8))[:, :bits]


def _blocks(name: str, given: ArrayLike, length: int) -> NDArray[Any]:
    array = numbers(name, given, is_complex=False)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} has the shape {array.shape}; give blocks of {length} along the last axis")
    return array

"""Checks the arrays that users pass, and cuts them into pieces.

Each piece of bits or samples is converted on its own, so an array of another type or stride is never copied as a whole.
Ctrl-C gets through between two pieces.
"""

import time
import warnings
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Number = TypeVar("Number", bound=np.generic)

# A piece grows while it takes less than this, up to about so many values.
PIECE_SECONDS = 0.03
PIECE_VALUES = 1 << 18


def numbers(name: str, given: ArrayLike, is_complex: bool = True) -> NDArray[Any]:
    """`given` as an array, which is a view of it where that can be."""
    try:
        array = np.asarray(given)
        if array.dtype == object:
            array = array.astype(complex if is_complex else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is no array of numbers: {error}") from None
    if array.dtype.kind not in ("biufc" if is_complex else "biuf"):
        raise ValueError(f"{name} has the type {array.dtype}; give {'' if is_complex else 'real '}numbers")
    return array


def check_shape(name: str, array: NDArray[Any], axes: dict[str, int | None]) -> None:
    """Refuses an array without these axes. One of length `None` may have any length."""
    if array.ndim != len(axes) or any(
        due not in (None, has) for due, has in zip(axes.values(), array.shape, strict=True)
    ):
        wanted = ", ".join(axis if length is None else f"{axis} = {length}" for axis, length in axes.items())
        raise ValueError(f"{name} has the shape {array.shape}; give [{wanted}]")


def contiguous(array: NDArray[Any], dtype: type[Number]) -> NDArray[Number]:
    """It is `array` itself if that has the type and the layout already."""
    with np.errstate(over="ignore"):
        return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def packed(name: str, bits: NDArray[Any], axis: int | None = None) -> NDArray[np.uint8]:
    """Eight bits to a byte, the first one highest. Along an `axis`, zeros fill the last byte of each row."""
    if bits.dtype.kind in "iu":
        is_binary = bits.size == 0 or (bits.max() <= 1 and (bits.dtype.kind == "u" or bits.min() >= 0))
    else:
        is_binary = bits.dtype.kind == "b" or bool(np.all((bits == 0) | (bits == 1)))
    if not is_binary:
        raise ValueError(f"{name} has values other than 0 and 1; give bits")
    return np.packbits(bits.astype(np.uint8, copy=False), axis=axis)


def count(name: str, value: object, least: int = 1, most: int = 2**63) -> int:
    """A whole number, which may be given as `1e6`."""
    is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (is_number and least <= value <= most and value == int(value)):  # type: ignore[operator, call-overload]
        raise ValueError(f"{name} = {value!r} cannot be used; give a whole number from {least} to {most}")
    return int(value)  # type: ignore[call-overload]


class Pacer:
    """Cuts work into pieces that grow while they are quick."""

    def __init__(self, unit: int, values_each: int) -> None:
        """Pieces are multiples of `unit` items, and an item has so many values."""
        self._length = unit
        self._most = max(unit, PIECE_VALUES // max(1, values_each))

    def slices(self, items: int) -> Iterator[slice]:
        """The caller does each piece's work before it asks for the next."""
        first = 0
        while first < items:
            end = min(items, first + self._length)
            begun = time.perf_counter()
            yield slice(first, end)
            if time.perf_counter() - begun < PIECE_SECONDS and 2 * self._length <= self._most:
                self._length *= 2
            first = end


def rows(array: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Pieces of `[row, last axis]`, whatever axes come before the last."""
    leading = array.shape[:-1]
    for piece in Pacer(8, array.shape[-1]).slices(int(np.prod(leading))):
        if array.ndim <= 2 or array.flags.c_contiguous:
            yield array.reshape(-1, array.shape[-1])[piece]
        else:
            yield array[np.unravel_index(np.arange(piece.start, piece.stop), leading)]


def samples_by_antenna(given: ArrayLike, antennas: int | None) -> NDArray[Any]:
    """`[sample, antenna]`. One antenna's samples may also be given as `[sample]`."""
    samples = numbers("samples", given)
    if samples.dtype.kind != "c" and samples.any():
        advice = (
            f"samples has the real type {samples.dtype}; give complex samples, such as x[:, 0] + 1j * x[:, 1] "
            "for two columns of I and Q, or x[0::2] + 1j * x[1::2] for I and Q by turns"
        )
        if antennas is None and (samples.dtype.kind in "iu" or samples.shape[1:] == (2,)):
            raise ValueError(advice)
        warnings.warn(advice, stacklevel=3)
    if samples.ndim == 1 and antennas in (1, None):
        samples = samples[:, np.newaxis]
    check_shape("samples", samples, {"sample": None, "rx": antennas})
    return samples

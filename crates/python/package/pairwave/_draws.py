"""A function of the user's that makes channel draws."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import contiguous, numbers

DrawFunction: TypeAlias = Callable[[np.random.Generator, int], ArrayLike]

# The draws of the call that finds the shape. No array of antennas or subcarriers is likely to have this length.
FIRST_COUNT = 7


def seeded(function: DrawFunction) -> tuple[Callable[[list[int], int], NDArray[np.complex64]], tuple[int, ...]]:
    """The function as the simulator calls it, with a seed in place of a generator, and one draw's three sizes."""

    def draw(seed: list[int], count: int) -> NDArray[np.complex64]:
        draws = numbers("the channel function's result", function(np.random.default_rng(seed), count))
        if draws.ndim not in (3, 4) or len(draws) != count or draws.shape[1:] != (shape or draws.shape[1:]):
            raise ValueError(
                f"the channel function gave the shape {draws.shape} for count = {count}; "
                "give [count, rx, tx] or [count, subcarrier, rx, tx], with the same sizes in each call"
            )
        return contiguous(draws, np.complex64)

    shape: tuple[int, ...] = ()
    shape = draw([0, 0], FIRST_COUNT).shape[1:]
    return draw, (1, *shape)[-3:]

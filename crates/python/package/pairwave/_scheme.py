"""A scheme of the user's own."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native


class Scheme:
    """Your own rule for the angle and the power split of each pair. A `Link` takes it in place of a scheme's name.

    `rule(strong, weak)` gets the amplitude gains of a pair's two subchannels. Their squares are the SNRs at which each
    would arrive if the pair split its power equally. It returns the angle in radians, or `(angle, weak_share)`, where
    the share is the weak subchannel's part of the pair's power, from 0 to 1.

    With the codebook `"x"`, both symbols go on both subchannels, rotated by the angle. With `"y"`, all bits go on the
    strong subchannel and their parity on the weak one, and the angle is not used.

    The rule is asked once, here, on a grid: 2,049 ratios of the gains at each SNR from -20 to 70 dB, in steps of
    0.5 dB. Links interpolate in that table, so they call no Python. The rule may take arrays or single numbers.

    >>> import pairwave
    >>> twenty = pairwave.Scheme("twenty", lambda strong, weak: np.radians(20))
    >>> link = pairwave.Link(twenty, tx=2, rx=2, bits_per_use=4)
    >>> round(float(np.degrees(link.plan([[[1, 0], [0, 0.5]]]).angles[0, 0])), 3)
    20.0
    """

    def __init__(self, name: str, rule: Callable[[Any, Any], Any], codebook: Literal["x", "y"] = "x") -> None:
        if codebook not in ("x", "y"):
            raise ValueError(f'codebook = {codebook!r} is not known; use "x" or "y"')
        strong, weak = _native.rule_grid().reshape(-1, 2).T
        self.__setstate__((name, codebook, _answers(rule, strong, weak)))

    def __getstate__(self) -> tuple[str, str, NDArray[np.float32]]:
        return self.name, self.codebook, self._answers

    def __setstate__(self, state: tuple[str, str, NDArray[np.float32]]) -> None:
        self.name, self.codebook, self._answers = state
        self._rule = _native.Rule(self.name, self.codebook == "y", self._answers)

    def __repr__(self) -> str:
        return f"<pairwave.Scheme {self.name!r}, codebook {self.codebook}>"


def _with_share(answer: object) -> tuple[Any, ...]:
    return answer if isinstance(answer, tuple) else (answer, 0.5)


def _answers(
    rule: Callable[[Any, Any], Any], strong: NDArray[np.float64], weak: NDArray[np.float64]
) -> NDArray[np.float32]:
    """`[point, (angle, share)]`"""
    try:
        with np.errstate(all="ignore"):
            parts = _with_share(rule(strong.copy(), weak.copy()))
    except (TypeError, ValueError):
        # These are what `if` and `math` raise when they meet an array.
        each = (_with_share(rule(*gains)) for gains in zip(strong.tolist(), weak.tolist(), strict=True))
        parts = tuple(zip(*each, strict=True))
    answers = np.empty((len(strong), 2), np.float32)
    try:
        answers[:, 0], answers[:, 1] = parts
    except (TypeError, ValueError) as error:
        raise ValueError(f"the rule must return an angle, or (angle, weak_share): {error}") from None
    return answers

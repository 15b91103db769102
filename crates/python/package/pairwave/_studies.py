"""Error rates and mutual information against SNR."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import count, numbers
from ._link import Link
from ._results import CapacityResult, SweepResult
from ._settings import Channel

Links: TypeAlias = Link | Iterable[Link] | Mapping[str, Link]

MAX_THREADS = 1024


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep."""

    result: SweepResult
    """What had been counted. A point that was not finished has `done` false."""


def _curves(links: Links, channel: Channel | None, seed: int | None) -> list[tuple[str, _native.Link]]:
    """Each link with its label. Links of one scheme are told apart by their place."""
    each = [links] if isinstance(links, Link | str) else list(links.values() if isinstance(links, Mapping) else links)
    if not each or not all(isinstance(link, Link) for link in each):
        raise ValueError("give a Link, a list of them, or a dictionary of them by label")
    schemes = [link.scheme for link in each]
    numbered = [name if schemes.count(name) == 1 else f"{name} {index + 1}" for index, name in enumerate(schemes)]
    if channel is not None or seed is not None:
        each = [link.replace(channel=channel, seed=seed) for link in each]
    labels = map(str, links) if isinstance(links, Mapping) else numbered
    return [(label, link._native) for label, link in zip(labels, each, strict=True)]


def _snrs(snr_db: ArrayLike | str | None) -> list[float]:
    """Rising, and each once."""
    if snr_db is None:
        return []
    if not isinstance(snr_db, str):
        snr_db = ",".join(map(repr, np.ravel(numbers("snr_db", snr_db, is_complex=False)).astype(float).tolist()))
    return _native.parse_snrs(snr_db)


def _threads(threads: int | None) -> int | None:
    return None if threads is None else count("threads", threads, 1, MAX_THREADS)


def sweep(
    link: Links,
    snr_db: ArrayLike | str | None = None,
    *,
    channel: Channel | None = None,
    bits: float | None = None,
    min_errors: float | None = None,
    min_draws: float | None = None,
    max_bits: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> SweepResult:
    """Counts the errors of a link, or of several, at each SNR. For one seed, the counts are those of `pairwave sweep`.

    `link` may be a list of links, or a dictionary of them by label. `snr_db` is a sequence or a text such as
    `"10:2:30"`; by default it is the link's own. `channel` and `seed` replace the link's. An array or a file is scaled
    as a whole to a mean `|h|²` of 1, unless the channel has `"normalize": False`. It is played in order, round and
    round, and the intervals count each of its draws once.

    A function `channel(rng, count)` gives fresh draws as `[count, rx, tx]` or `[count, subcarrier, rx, tx]`, which are
    used as given. If it draws only from the NumPy generator `rng`, the counts follow from the seed. One thread calls
    it at a time, and every curve and every SNR gets the same generators.

    With `bits`, each point counts exactly so many. Otherwise it stops once it has `min_errors` (1,000) in `min_draws`
    (1,000), or at `max_bits` (10⁹). `threads` is one for each core by default, and does not change the counts.

    `out` is a `.json` or `.csv` file that is kept up to date, and from which the same call carries on. The progress bar
    shows by default on a terminal and in a notebook. Ctrl-C raises `SweepInterrupted`, with the counts so far.
    """
    from tqdm.auto import tqdm

    given = {"bits": bits, "min_errors": min_errors, "min_draws": min_draws, "max_bits": max_bits}
    limits = [None if limit is None else count(name, limit, int(name != "min_draws")) for name, limit in given.items()]
    if bits is not None and any(limit is not None for limit in limits[1:]):
        raise ValueError("bits cannot be used with min_errors, min_draws or max_bits; give one kind of limit")
    study = _native.Sweep(_curves(link, channel, seed), _snrs(snr_db), limits, _threads(threads), out)
    with tqdm(
        unit="point", disable=None if progress is None else not progress, delay=0 if progress else 0.5, miniters=0
    ) as bar:

        def watch(done: int, points: int, point_bits: int) -> None:
            bar.total = points
            bar.set_postfix_str(f"{point_bits:.2g} bits", refresh=False)
            bar.update(done - bar.n)

        try:
            study.run(watch)
        except KeyboardInterrupt:
            interrupted = SweepInterrupted("the counts so far are in this exception's `result`")
            interrupted.result = SweepResult(study.results()[0])
            raise interrupted from None
    text, remarks = study.results()
    for remark in dict.fromkeys(remarks):
        warnings.warn(remark, stacklevel=2)
    return SweepResult(text)


def capacity(
    link: Links,
    snr_db: ArrayLike | str | None = None,
    *,
    channel: Channel | None = None,
    target: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> CapacityResult:
    """The mutual information of a link, or of several, in bits for each channel use.

    It is given at each of `snr_db`, or at the SNR at which each link reaches `target` bits. The other arguments are
    those of `sweep`. Ctrl-C stops it.
    """
    if target is not None and snr_db is not None:
        raise ValueError("target and snr_db both set the SNR; give one of the two")
    return CapacityResult(*_native.capacity(_curves(link, channel, seed), _snrs(snr_db), target, _threads(threads)))

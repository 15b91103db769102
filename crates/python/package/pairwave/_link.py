"""A link, with its planner, its transmitter and its receiver."""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import PIECE_VALUES, Pacer, check_shape, contiguous, numbers, packed
from ._code import Ldpc
from ._plan import Csi, Plan
from ._scheme import Scheme
from ._settings import Channel, Settings, channel_table

# The records of a plan, the first draw and the end of a piece, and its words.
Place = tuple[NDArray[np.float32], int, int, int]
# The keys of [channel] that only a simulation can apply.
SIMULATED = ("estimation_error_db", "rx_estimation_error_db", "age", "age_ms", "interferers", "rx_noise_db")


class Link:
    """A scheme with its antennas, its rate and its OFDM grid.

    `keys` are those of a flowgraph file's `[link]` and `[ofdm]`, such as `tx`, `rx`, `bits_per_use`, `modulation`,
    `pairing`, `fec`, `subcarriers` and `cyclic_prefix`. Also: `snr_db` (20 by default) or `ebn0_db`, `coherence`, and
    the tables `spread` and `mds` as dictionaries.

    The SNR is the transmit power of a channel use, which is 1, over the noise variance at one receive antenna. Plans
    and LLRs are made for it.

    `channel` is what `sweep` and `capacity` simulate. It is the name of a model, a file, an array as `plan` takes it,
    a function `f(rng, count)` that gives such an array of fresh draws, or a dictionary of `[channel]`'s keys, which may
    have an `"array"` or a `"function"` in place of a `"file"`. `plan` uses only its `feedback_bits`, except that a
    scheme which is fitted beforehand, such as `y-code`, is fitted to it.

    >>> link = Link("x-precoder", tx=2, rx=2, bits_per_use=8, snr_db=24)
    >>> h = np.array([[[1, 0.2], [0.1j, 0.5]]])
    >>> plan = link.plan(h)
    >>> x = link.transmit([[1, 0, 0, 1, 1, 1, 0, 1]], plan)
    >>> link.detect(x @ h.swapaxes(1, 2), plan).tolist()
    [[1, 0, 0, 1, 1, 1, 0, 1]]
    """

    def __init__(self, scheme: str | Scheme, *, channel: Channel = "rayleigh", seed: int = 1, **keys: object) -> None:
        self.__setstate__(Settings(scheme, channel_table(channel), seed, keys))
        self._warn()

    @classmethod
    def _of(cls, settings: Settings) -> "Link":
        link = cls.__new__(cls)
        link.__setstate__(settings)
        return link

    def __getstate__(self) -> Settings:
        return self._settings

    def __setstate__(self, settings: Settings) -> None:
        self._settings = settings
        self._native = settings.build()
        self._facts = json.loads(self._native.facts())

    def __repr__(self) -> str:
        return f"<pairwave.Link {self._facts['text']}, SNR {self.snr_db:g} dB>"

    def _warn(self, known: "Link | None" = None) -> None:
        for warning in self._facts["warnings"]:
            if known is None or warning not in known._facts["warnings"]:
                warnings.warn(warning, stacklevel=3)

    def _framed(self) -> _native.Link:
        """The same link with a frame's active subcarriers, unless it names its own."""
        if not self._facts["subcarriers"]:
            raise ValueError("frames need OFDM; give the link subcarriers=64 and cyclic_prefix=16, for example")
        return replace(self._settings, is_framed=True).build()

    def replace(
        self,
        scheme: str | Scheme | None = None,
        *,
        channel: Channel | None = None,
        seed: int | None = None,
        **keys: object,
    ) -> "Link":
        """The same link with other settings. A key that is `None` goes back to its default."""
        link = self._of(self._settings.changed(scheme, channel, seed, keys))
        link._warn(known=self)
        return link

    @property
    def scheme(self) -> str:
        """The scheme's name."""
        return self._facts["scheme"]

    @property
    def tx(self) -> int:
        """Transmit antennas."""
        return self._facts["tx"]

    @property
    def rx(self) -> int:
        """Receive antennas."""
        return self._facts["rx"]

    @property
    def streams(self) -> int:
        """The subchannels of a channel use."""
        return self._facts["streams"]

    @property
    def snr_db(self) -> float:
        """The SNR that it plans for."""
        return self._facts["snr_db"]

    @property
    def bits_per_use(self) -> float:
        """Bits in a channel use, parity included. In OFDM a use is one active subcarrier of one symbol."""
        return self._facts["bits_per_use"]

    @property
    def word_bits(self) -> int:
        """The bits that are sent as a whole: in a channel use, in an OFDM symbol, or in those that a codeword spans."""
        return self._facts["word_bits"]

    @property
    def channel_shape(self) -> tuple[int, ...]:
        """One draw's `(rx, tx)`. The active subcarriers, or a flat spreading code's positions, come before them."""
        return tuple(self._native.channel_shape())

    @property
    def fec(self) -> Ldpc | None:
        """The code that its key `fec` names. `transmit` takes coded bits, and `llrs` gives theirs."""
        code = self._native.code()
        return Ldpc._of_link(code, self) if code else None

    def plan(self, h: ArrayLike, *, noise_cov: ArrayLike | None = None) -> Plan:
        """The pairs, powers, angles, precoders and combiners for the channels `h`, where `y = H @ x`.

        `h` is complex `[draw, rx, tx]`. In OFDM it is `[draw, subcarrier, rx, tx]`, with the active subcarriers by
        rising frequency. The positions of a spreading or MDS code fade on their own, so on a flat link it is
        `[draw, position, rx, tx]` for those. A matrix with NaN or infinity counts as zero, with a warning.

        `noise_cov` is the covariance of the whole noise, as `[draw, rx, rx]` or `[draw, subcarrier, rx, rx]`. The
        link's SNR is then not used. The receiver whitens that noise, to the variance that the link's SNR gives.
        """
        if unused := [key for key in SIMULATED if key in self._settings.channel]:
            warnings.warn(
                f"plan takes h as it is, and only sweep applies channel.{unused[0]}; give plan the transmitter's CSI, "
                "give detect the receiver's as h=, and give either the noise as noise_cov=",
                stacklevel=2,
            )
        channels = self._channels(h, None, stacklevel=3)
        records = np.empty(self._native.record_length(len(channels)), np.float32)
        csi = Csi(channels, None if noise_cov is None else self._whiteners(noise_cov, len(channels)))
        return self._write(records, channels, csi, adapts=False)

    def _channels(self, h: ArrayLike, draws: int | None, stacklevel: int) -> NDArray[np.complex64]:
        """A copy of `h`, so that the caller may refill it."""
        given, shape = numbers("h", h), self.channel_shape
        names = ("subcarrier" if self._facts["subcarriers"] else "position", "rx", "tx")[-len(shape) :]
        check_shape("h", given, {"draw": draws, **dict(zip(names, shape, strict=True))})
        if len(given) == 0:
            raise ValueError("h has no draws; give one or more")
        with np.errstate(over="ignore"):
            channels = np.array(given, np.complex64, order="C")
        if not np.isfinite(channels.view(np.float32)).all():
            spoilt = np.flatnonzero(~np.isfinite(channels).reshape(len(channels), -1).all(axis=1))
            warnings.warn(
                f"h has NaN or infinity in {len(spoilt)} of its draws, first in draw {spoilt[0]}; "
                "such a matrix counts as zero, so its bits are lost",
                stacklevel=stacklevel,
            )
        return channels

    def _whiteners(self, noise_cov: ArrayLike, draws: int) -> NDArray[np.complex64]:
        """`[draw, matrix, rx, rx]`, where either leading axis may have one entry for all."""
        given, matrices = numbers("noise_cov", noise_cov), math.prod(self.channel_shape[:-2])
        leading = (*given.shape[:-2], 1, 1)[:2]
        is_square = 2 <= given.ndim <= 4 and given.shape[-2:] == (self.rx, self.rx)
        if not is_square or leading[0] not in (1, draws) or leading[1] not in (1, matrices):
            raise ValueError(
                f"noise_cov has the shape {given.shape}; give [draw = {draws}, rx = {self.rx}, rx = {self.rx}], "
                "or in OFDM also [draw, subcarrier, rx, rx]"
            )
        return self._native.whiteners(contiguous(given, np.complex64)).reshape(*leading, self.rx, self.rx)

    def _write(self, records: NDArray[np.float32], channels: NDArray[np.complex64], csi: Csi, *, adapts: bool) -> Plan:
        if csi.whiteners is not None:
            channels = csi.whiteners @ channels.reshape(len(channels), -1, self.rx, self.tx)
        length = self._native.record_length
        for piece in Pacer(self._native.draws_in_tile(), math.prod(self.channel_shape)).slices(len(channels)):
            self._native.plan(channels[piece], records[length(piece.start) : length(piece.stop)], adapts)
        return Plan(self, records, len(channels), csi)

    def _adapted(self, plan: Plan, h: ArrayLike | None, noise_cov: ArrayLike | None) -> Plan:
        """The plan with its receiver's part fitted to the receiver's own CSI and noise."""
        self._draws_of(plan)
        if h is None and noise_cov is None:
            return plan
        channels = plan._csi.channels if h is None else self._channels(h, len(plan), stacklevel=4)
        if channels is None:
            raise ValueError("the plan does not hold its channels; give them as h= beside noise_cov=")
        whiteners = plan._csi.whiteners if noise_cov is None else self._whiteners(noise_cov, len(plan))
        return self._write(plan._records.copy(), channels, Csi(channels, whiteners), adapts=True)

    def transmit(self, bits: ArrayLike, plan: Plan) -> NDArray[np.complex64]:
        """What the antennas send for `bits`, which are 0 and 1 as `[draw, n]`.

        `n` is a multiple of `word_bits`. The result is `[draw, use, tx]`, or in OFDM `[draw, symbol, subcarrier, tx]`.
        A plan of one draw serves any number of them.
        """
        given = numbers("bits", bits, is_complex=False)
        check_shape("bits", given, {"draw": self._draws_of(plan), "n": None})
        words, rest = divmod(given.shape[1], self.word_bits)
        if rest:
            raise ValueError(
                f"bits has {given.shape[1]} for each draw; give a multiple of word_bits = {self.word_bits}"
            )
        sent = np.empty(
            (len(given), words * self._facts["word_uses"], *self._subcarriers().values(), self.tx), np.complex64
        )
        for ends, place, of_bits, of_uses in self._pieces(plan, len(given), words):
            ends.transmit(place, packed("bits", given[of_bits]), sent[of_uses])
        return sent

    def detect(
        self, y: ArrayLike, plan: Plan, *, h: ArrayLike | None = None, noise_cov: ArrayLike | None = None
    ) -> NDArray[np.uint8]:
        """The bits that were most likely sent, as `[draw, n]`.

        `y` is what the antennas received: `[draw, use, rx]`, or in OFDM `[draw, symbol, subcarrier, rx]`.

        `h` and `noise_cov` are the receiver's own CSI and noise covariance, where they differ from the plan's. The
        receiver then has the MMSE combiner for the plan's precoder on that channel. Without `h`, it takes the plan's
        channel for the true one.
        """
        plan = self._adapted(plan, h, noise_cov)
        received, words = self._received(y, plan)
        bits = np.empty((len(received), words * self.word_bits), np.uint8)
        for ends, place, of_bits, of_uses in self._pieces(plan, len(received), words):
            own = bits[of_bits]
            found = np.empty(-(-own.size // 8), np.uint8)
            ends.detect(place, contiguous(received[of_uses], np.complex64), found)
            own[...] = np.unpackbits(found, count=own.size).reshape(own.shape)
        return bits

    def llrs(
        self, y: ArrayLike, plan: Plan, *, h: ArrayLike | None = None, noise_cov: ArrayLike | None = None
    ) -> NDArray[np.float32]:
        """`ln(P(bit = 0) / P(bit = 1))` as `[draw, n]`, with the arguments of `detect`.

        The noise is that of `noise_cov`, or else that of the link's SNR. Sionna's logits have the opposite sign.
        """
        plan = self._adapted(plan, h, noise_cov)
        received, words = self._received(y, plan)
        llrs = np.empty((len(received), words * self.word_bits), np.float32)
        for ends, place, of_bits, of_uses in self._pieces(plan, len(received), words):
            ends.llrs(place, contiguous(received[of_uses], np.complex64), llrs[of_bits])
        return llrs

    def _subcarriers(self) -> dict[str, int]:
        return {"subcarrier": self._facts["subcarriers"]} if self._facts["subcarriers"] else {}

    def _draws_of(self, plan: Plan) -> int | None:
        """The draws that an array must have for a plan, if the plan asks for a number."""
        if not isinstance(plan, Plan):
            raise TypeError(f"plan is a {type(plan).__name__}; give what Link.plan returns")
        facts = ("scheme", "tx", "rx", "streams", "subcarriers", "word_bits", "word_uses")
        if any(plan._link._facts[fact] != self._facts[fact] for fact in facts):
            raise ValueError(f"the plan was made for another link: {plan._link._facts['text']}")
        return len(plan) if len(plan) > 1 else None

    def _received(self, y: ArrayLike, plan: Plan) -> tuple[NDArray[Any], int]:
        """`y` as an array after any whitening, and the words of each draw."""
        received, subcarriers, span = numbers("y", y), self._subcarriers(), self._facts["word_uses"]
        use = "symbol" if subcarriers else "use"
        check_shape("y", received, {"draw": self._draws_of(plan), use: None, **subcarriers, "rx": self.rx})
        words, rest = divmod(received.shape[1], span)
        if rest:
            raise ValueError(f"y has {received.shape[1]} {use}s for each draw; give a multiple of a codeword's {span}")
        whiteners = plan._csi.whiteners
        if whiteners is None or received.size == 0:
            return received, words
        by_matrix = received.reshape(len(received), -1, whiteners.shape[1], self.rx).swapaxes(1, 2)
        return (by_matrix @ whiteners.swapaxes(-1, -2)).swapaxes(1, 2).reshape(received.shape), words

    def _pieces(
        self, plan: Plan, draws: int, words: int
    ) -> Iterator[tuple[_native.Ends, Place, tuple[slice, slice], tuple[slice, slice]]]:
        """The work in pieces, each with its indices into the array of bits and into that of uses."""
        if draws * words == 0:
            return
        is_shared = len(plan) == 1
        ends = self._native.ends(draws * words if is_shared else words)
        span, word_bits = self._facts["word_uses"], self.word_bits
        # A draw with little work is not cut. Words with many bits may be slow to detect.
        if words == 1 or words * word_bits <= PIECE_VALUES // 256:
            unit = self._native.draws_in_tile() if words == 1 else 1
            for piece in Pacer(unit, words * word_bits).slices(draws):
                first, end = (0, 1) if is_shared else (piece.start, piece.stop)
                whole = (piece, slice(None))
                yield ends, (plan._records, first, end, (piece.stop - piece.start) * words), whole, whole
            return
        pacer = Pacer(1, word_bits)
        for draw in range(draws):
            first, row = 0 if is_shared else draw, slice(draw, draw + 1)
            for piece in pacer.slices(words):
                of_bits, of_uses = (slice(piece.start * size, piece.stop * size) for size in (word_bits, span))
                yield ends, (plan._records, first, first + 1, piece.stop - piece.start), (row, of_bits), (row, of_uses)

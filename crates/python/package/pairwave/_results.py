"""The results of studies, as tables, plots and files."""

import html
import json
import os
import warnings
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from . import _native

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def _aligned(cells: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)


class Gain(NamedTuple):
    """The SNR in dB that a curve saves over the first one, and its 95% interval. What is not known is `None`."""

    db: float | None
    low: float | None
    high: float | None
    snr_db: float | None
    """The SNR that the curve itself needs."""


class Gains(dict[str, Gain]):
    """Each curve's `Gain`, by its label. It prints as a table."""

    def __repr__(self) -> str:
        def cells(gain: Gain) -> list[str]:
            return ["-" if db is None else f"{db:.2f}" for db in (gain.snr_db, gain.db, gain.low, gain.high)]

        rows = [[label, *cells(gain)] for label, gain in self.items()]
        return _aligned([["curve", "snr_db", "gain_db", "low", "high"], *rows])


class _Result:
    # The fields that a table of it shows, with their formats. A field that no point has is left out.
    _COLUMNS: ClassVar[dict[str, str]]

    points: list[dict[str, Any]]
    """The points of the command's JSON, curve after curve."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.points = json.loads(text)["points"]

    @property
    def curves(self) -> dict[str, list[dict[str, Any]]]:
        """The points of each curve, by its label."""
        curves: dict[str, list[dict[str, Any]]] = {}
        for point in self.points:
            curves.setdefault(point["curve"], []).append(point)
        return curves

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each point. It needs pandas."""
        import pandas as pd

        return pd.DataFrame(
            [{key: value for key, value in point.items() if not isinstance(value, dict)} for point in self.points]
        )

    def _cells(self) -> list[list[str]]:
        columns = {field: form for field, form in self._COLUMNS.items() if any(field in one for one in self.points)}
        rows = (
            [format(point[field], form) if field in point else "-" for field, form in columns.items()]
            for point in self.points
        )
        return [list(columns), *rows]

    def _notes(self) -> list[str]:
        return [
            f"{label}: the channel was scaled by {scale:+.2f} dB to a mean power of 1"
            for label, points in self.curves.items()
            if abs(scale := points[0].get("channel_scaled_db", 0)) >= 0.005
        ]

    def __repr__(self) -> str:
        return "\n".join([_aligned(self._cells()), *self._notes()])

    def _svg(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in self._cells())
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())
        return f"<div>{self._svg()}{notes}<details><summary>points</summary><table>{table}</table></details></div>"


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.gca()


def _line_style(label: str, own: dict[str, object]) -> dict[str, Any]:
    return {"marker": "o", "label": label, **own}


def _label(ax: "Axes", y_label: str) -> "Axes":
    ax.set(xlabel="SNR (dB)", ylabel=y_label)
    ax.grid(True, alpha=0.3)
    ax.legend()
    return ax


class SweepResult(_Result):
    """Error rates against SNR, from `sweep`."""

    _COLUMNS = {
        "curve": "",
        "snr_db": "g",
        "bits": "d",
        "bit_errors": "d",
        "ber": ".3e",
        "ber_low": ".3e",
        "ber_high": ".3e",
        "fer": ".3e",
        "fer_low": ".3e",
        "fer_high": ".3e",
        "limited_by": "",
    }
    _RATES: ClassVar[dict[str, str]] = {"ber": "bit error rate", "wer": "word error rate", "fer": "frame error rate"}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "SweepResult":
        """Reads a `.json` or `.csv` file that `save` or `pairwave sweep` has written."""
        return cls(_native.load_sweep(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a `.json` or `.csv` file in the command's format."""
        _native.save_sweep(self._text, path)

    def _notes(self) -> list[str]:
        limited = {one["curve"]: one["distinct_draws"] for one in self.points if one.get("limited_by") == "draws"}
        blocks = [
            f"{label}: a code block has {points[0]['fec_data_bits']} information bits in {points[0]['fec_coded_bits']}"
            for label, points in self.curves.items()
            if "fec_data_bits" in points[0]
        ]
        return (
            super()._notes()
            + blocks
            + [
                f"{label}: its {draws} distinct draws, and not the bits, limit the interval; for exactly these draws, "
                "see the fields that end in _given_draws"
                for label, draws in limited.items()
            ]
        )

    def _has_frames(self) -> bool:
        return bool(self.points) and all("fer" in point for point in self.points)

    def _crossings(self, ber: float | None, fer: float | None) -> list[dict[str, Any]]:
        rate = fer if ber is None else ber
        if rate is None or None not in (ber, fer) or not 0 < rate < 1:
            raise ValueError("give either ber or fer, as a rate between 0 and 1")
        crossings: list[dict[str, Any]] = json.loads(_native.crossings(self._text, rate, ber is None))
        for crossing in crossings:
            if "reason" in crossing:
                warnings.warn(f"{crossing['curve']} has no SNR for {rate:g}: {crossing['reason']}", stacklevel=3)
        return crossings

    def crossings(self, *, ber: float | None = None, fer: float | None = None) -> dict[str, float | None]:
        """The SNR in dB at which each curve falls through a bit or a frame error rate.

        It is `None` for a curve that does not, and a warning says why.
        """
        return {crossing["curve"]: crossing["snr_db"] for crossing in self._crossings(ber, fer)}

    def gains(self, *, ber: float | None = None, fer: float | None = None) -> Gains:
        """The dB that each curve saves over the first one at a bit or a frame error rate, with their 95% intervals.

        A curve is taken as straight between two points on a logarithmic axis. The intervals do not cover its bend.
        """
        gains = Gains()
        for crossing in self._crossings(ber, fer):
            low, high = crossing["gain_db_interval"] or (None, None)
            gains[crossing["curve"]] = Gain(crossing["gain_db"], low, high, crossing["snr_db"])
        return gains

    def plot(self, ax: "Axes | None" = None, rate: str = "ber", **style: object) -> "Axes":
        """Draws `"ber"`, `"wer"` or `"fer"` on a Matplotlib axis, by default the current one, and returns that.

        Bit and frame error rates have their 95% intervals. A point without errors is a triangle at its upper bound.
        `style` goes to `Axes.plot`.
        """
        if rate not in self._RATES or any(rate not in point for point in self.points):
            raise ValueError(f'rate = {rate!r} is not in this result; use "ber", "wer", or with a code "fer"')
        ax = _axes(ax)
        low, high = f"{rate}_low", f"{rate}_high"
        for label, points in self.curves.items():
            counted = [point for point in points if point[rate] > 0]
            snrs = [point["snr_db"] for point in counted]
            (line,) = ax.plot(snrs, [point[rate] for point in counted], **_line_style(label, style))
            if all(high in point for point in points):
                lows, highs = ([point[end] for point in counted] for end in (low, high))
                ax.vlines(snrs, lows, highs, color=line.get_color())
                bounds = [point for point in points if point["upper_bound"] and point["bits"] > 0]
                snrs, highs = ([point[field] for point in bounds] for field in ("snr_db", high))
                ax.plot(snrs, highs, "v", color=line.get_color(), fillstyle="none")
        ax.set_yscale("log")
        return _label(ax, self._RATES[rate])

    def _svg(self) -> str:
        return _native.sweep_figure(self._text, self._has_frames())


class CapacityResult(_Result):
    """Mutual information against SNR, from `capacity`."""

    _COLUMNS = {"curve": "", "snr_db": ".2f", "mutual_information": ".4f", "stderr": ".4f"}

    def __init__(self, text: str, csv: str, svg: str) -> None:
        super().__init__(text)
        self._csv = csv
        self._figure = svg

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a `.json` or `.csv` file in the command's format."""
        _native.save(json.dumps(json.loads(self._text), indent=2) + "\n", self._csv, path)

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draws the curves on a Matplotlib axis, by default the current one, and returns that."""
        ax = _axes(ax)
        for label, points in self.curves.items():
            snrs, bits = ([point[field] for point in points] for field in ("snr_db", "mutual_information"))
            ax.plot(snrs, bits, **_line_style(label, style))
        return _label(ax, "mutual information (bits per channel use)")

    def _svg(self) -> str:
        return self._figure

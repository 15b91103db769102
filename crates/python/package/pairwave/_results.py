"""The results of studies, as tables, plots and files."""

import html
import json
import os
from typing import TYPE_CHECKING, Any, ClassVar

from . import _native

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class _Result:
    # The fields that a table of it shows, with their formats.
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
        rows = ([format(point[field], form) for field, form in self._COLUMNS.items()] for point in self.points)
        return [list(self._COLUMNS), *rows]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)

    def _svg(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in self._cells())
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<div>{self._svg()}<details><summary>points</summary><table>{table}</table></details></div>"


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
    }
    _RATES: ClassVar[dict[str, str]] = {"ber": "bit error rate", "wer": "word error rate", "fer": "frame error rate"}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "SweepResult":
        """Reads a `.json` or `.csv` file that `save` or `pairwave sweep` has written."""
        return cls(_native.load_sweep(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a `.json` or `.csv` file in the command's format."""
        _native.save_sweep(self._text, path)

    def crossings(self, *, ber: float | None = None, fer: float | None = None) -> dict[str, float | None]:
        """The SNR in dB at which each curve falls through a bit or a frame error rate, or `None` if it does not."""
        rate = fer if ber is None else ber
        if rate is None or None not in (ber, fer) or not 0 < rate < 1:
            raise ValueError("give either ber or fer, as a rate between 0 and 1")
        return dict(_native.crossings(self._text, rate, ber is None))

    def plot(self, ax: "Axes | None" = None, rate: str = "ber", **style: object) -> "Axes":
        """Draws `"ber"`, `"wer"` or `"fer"` on a Matplotlib axis, by default the current one, and returns that.

        Bit error rates have their 95% intervals. A point without errors is a triangle at its upper bound. `style` goes
        to `Axes.plot`.
        """
        if rate not in self._RATES or any(rate not in point for point in self.points):
            raise ValueError(f'rate = {rate!r} is not in this result; use "ber", "wer", or with a code "fer"')
        ax = _axes(ax)
        for label, points in self.curves.items():
            counted = [point for point in points if point[rate] > 0]
            snrs = [point["snr_db"] for point in counted]
            (line,) = ax.plot(snrs, [point[rate] for point in counted], **_line_style(label, style))
            if rate == "ber":
                lows, highs = ([point[end] for point in counted] for end in ("ber_low", "ber_high"))
                ax.vlines(snrs, lows, highs, color=line.get_color())
                bounds = [point for point in points if point["upper_bound"] and point["bits"] > 0]
                snrs, highs = ([point[field] for point in bounds] for field in ("snr_db", "ber_high"))
                ax.plot(snrs, highs, "v", color=line.get_color(), fillstyle="none")
        ax.set_yscale("log")
        return _label(ax, self._RATES[rate])

    def _svg(self) -> str:
        return _native.sweep_figure(self._text)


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

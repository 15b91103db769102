"""From keyword arguments to the tables of a flowgraph file."""

import difflib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import count, numbers
from ._code import Ldpc
from ._draws import DrawFunction, seeded
from ._scheme import Scheme

Channel: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | ArrayLike | DrawFunction

# The table of each keyword argument. Of [channel], the others go into `channel`.
HOMES = {key: table for table in ("link", "ofdm") for key in _native.link_keys()[table]}
HOMES |= {key: "channel" for key in ("snr_db", "ebn0_db", "coherence")}
OWN_TABLES = ("spread", "mds")


def _plain(key: str, value: object) -> object:
    """As JSON can hold it. A complex number becomes `[re, im]`."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype != np.longdouble and value.dtype != np.clongdouble:
        return _plain(key, value.tolist())
    if isinstance(value, Mapping):
        return {str(name): _plain(f"{key}.{name}", item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(key, item) for item in value]
    if isinstance(value, complex):
        return _plain(key, [value.real, value.imag])
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float | int) and not abs(value) < 2**63:
        # As text, it is refused or read as in a flowgraph file.
        return str(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Ldpc):
        k, n = value.data_bits, value.coded_bits
        raise ValueError(f'{key} takes a name; give fec="ldpc-{k}/{n}" for the rate, and fec_bits={k} for the size')
    raise ValueError(f"{key} = {value!r} cannot be used; give a number, a text or a list")


def channel_table(channel: Channel) -> dict[str, Any]:
    """The keys of [channel], with a copy of any array under `"array"`, and any function under `"function"`."""
    table: dict[str, Any]
    if isinstance(channel, Mapping):
        table = dict(channel)
    elif callable(channel):
        table = {"function": channel}
    elif isinstance(channel, str) and not os.path.splitext(channel)[1] and not os.path.isfile(channel):
        table = {"model": channel}
    else:
        table = {"file" if isinstance(channel, str | os.PathLike) else "array": channel}
    array, function = table.pop("array", None), table.pop("function", None)
    if function is not None and (array is not None or {"file", "model"} & table.keys() or not callable(function)):
        raise ValueError("channel's function must be callable as function(rng, count), and stand for its model")
    if "taps" in table and np.iscomplexobj(table["taps"]):
        table["taps"] = np.asarray(table["taps"], complex)
    table.setdefault("model", "measured" if array is not None or "file" in table else "rayleigh")
    table = {key: _plain(f"channel.{key}", value) for key, value in table.items() if value is not None}
    if function is not None:
        return table | {"function": function}
    if array is None:
        return table
    if {"file", "variable"} & table.keys():
        raise ValueError("channel has an array and a file; give one of the two")
    with np.errstate(over="ignore"):
        return table | {"array": np.array(numbers("channel", array), np.complex64, order="C")}


@dataclass(frozen=True)
class Settings:
    """All that a link is made from."""

    scheme: str | Scheme
    channel: dict[str, Any]
    seed: int
    keys: dict[str, Any]
    is_framed: bool = False

    def changed(
        self, scheme: str | Scheme | None, channel: Channel | None, seed: int | None, keys: dict[str, Any]
    ) -> "Settings":
        """The same but for what is not `None`. Either key for the noise or for the rate replaces the other."""
        rivals = [{"snr_db", "ebn0_db"}, {"modulation", "bits_per_use"}]
        table = self.channel if channel is None else channel_table(channel)
        given = {*keys, *(() if channel is None else table)}
        replaced = given | {key for pair in rivals if pair & given for key in pair}
        kept = {key: value for key, value in self.keys.items() if key not in replaced}
        return replace(
            self,
            scheme=self.scheme if scheme is None else scheme,
            channel=table if channel is not None else {key: table[key] for key in table if key not in replaced},
            seed=self.seed if seed is None else seed,
            keys=kept | keys,
        )

    def build(self) -> _native.Link:
        channel = dict(self.channel)
        array, function = channel.pop("array", None), channel.pop("function", None)
        seed = count("seed", self.seed, 0, 2**64 - 1)
        tables: dict[str, Any] = {"link": {}, "channel": channel, "run": {"seed": seed}}
        if self.is_framed:
            tables["radio"] = {}
        if not isinstance(self.scheme, Scheme):
            tables["link"]["scheme"] = self.scheme
        for key, value in self.keys.items():
            if key not in HOMES and key not in OWN_TABLES:
                raise ValueError(f"{key} is not a known key; {_way_out(key)}")
            if HOMES.get(key) == "channel" and key in channel:
                raise ValueError(f"{key} is given both on its own and in channel; keep one of the two")
            if value is not None:
                (tables if key in OWN_TABLES else tables.setdefault(HOMES[key], {}))[key] = value
        if "ebn0_db" not in channel:
            channel.setdefault("snr_db", 20)
        text = json.dumps({name: _plain(name, table) for name, table in tables.items()})
        supplied = array if function is None else seeded(function)
        try:
            return _native.Link(text, self.scheme._rule if isinstance(self.scheme, Scheme) else None, supplied)
        except ValueError as error:
            if array is None or "axes" in channel or not str(error).startswith("the channel array"):
                raise
            if array.shape == (self.keys.get("rx"), self.keys.get("tx")):
                raise ValueError(
                    f"the channel array is one matrix of {array.shape}; give h[None], as [draw, rx, tx]"
                ) from None
            expected = "[draw, rx, tx] or [draw, subcarrier, rx, tx]"
            raise ValueError(f"{error}. Its shape is {array.shape}; give {expected}, or name its axes") from None


def _way_out(key: str) -> str:
    if key in _native.link_keys()["channel"]:
        return f'give it as channel={{"{key}": ...}}'
    known = sorted([*HOMES, *OWN_TABLES])
    close = difflib.get_close_matches(key, known, 1)
    return f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"

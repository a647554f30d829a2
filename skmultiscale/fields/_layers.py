"""The maps that each kind of estimator gives, and how they are read from its fit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.times import plain_times
from .._utils.typing import Array
from ..trend import JumpTest, MultiscaleTrendTest, PiecewiseTrend


@dataclass(frozen=True)
class Layer:
    """One map."""

    long_name: str
    #: "pvalue", "time", "count", "level" or "rate".
    kind: str


class Layers(ABC):
    """Those of one kind of estimator."""

    @abstractmethod
    def listed(self, test: Any) -> dict[str, Layer]:
        """The maps by their names. Each p-value also gets an adjusted one and a verdict."""

    @abstractmethod
    def read(self, test: Any, times: pd.Index, out: Array) -> None:
        """Fill in a record for each series of a fitted test."""

    @abstractmethod
    def check(self, test: Any) -> None:
        """Refuse the settings that cannot be mapped."""


class _Trends(Layers):
    def listed(self, test: Any) -> dict[str, Layer]:
        episodes = {
            f"{word}_{edge}": Layer(
                f"{edge} of the latest episode with a {word}", "time"
            )
            for word in ("rise", "fall")
            for edge in ("start", "end")
        }
        return {
            "pvalue": Layer("no trend", "pvalue"),
            "slope": Layer("slope over the whole record", "rate"),
            "slope_lower": Layer("lower confidence bound of the slope", "rate"),
            "slope_upper": Layer("upper confidence bound of the slope", "rate"),
            **episodes,
            "slope_pvalue": Layer("a zero slope", "pvalue"),
        }

    def read(self, test: Any, times: pd.Index, out: Array) -> None:
        slopes, episodes = test.slope(), test.episodes_
        out["pvalue"], out["slope"] = test.pvalue_, slopes["estimate"]
        for name in ("lower", "upper", "pvalue"):
            out[f"slope_{name}"] = slopes[name]
        for word, direction in (("rise", "increase"), ("fall", "decrease")):
            directed = episodes[episodes["direction"] == direction]
            latest = directed.drop_duplicates("series", keep="last")
            rows = test._results.names.get_indexer(latest["series"])
            for edge in ("start", "end") if len(rows) else ():
                out[f"{word}_{edge}"][rows] = plain_times(times, pd.Index(latest[edge]))
        out["tail_excess"] = test._tail_excess()

    def check(self, test: Any) -> None:
        test._noise_method()
        if test.derivative != 1 or test.aggregation == "rowwise":
            raise ValueError(
                "The maps are of slopes, with p-values that hold across bandwidths. Use "
                "derivative=1 and aggregation='multiscale'."
            )


class _Breaks(Layers):
    def listed(self, test: Any) -> dict[str, Layer]:
        is_jump = isinstance(test, JumpTest) and test.order == 0
        change = "level" if is_jump else "slope"
        return {
            "pvalue": Layer("no break", "pvalue"),
            "n_breaks": Layer("number of breaks", "count"),
            "break_time": Layer("time of the strongest break", "time"),
            "break_earliest": Layer("lower confidence bound of its time", "time"),
            "break_latest": Layer("upper confidence bound of its time", "time"),
            "break_size": Layer(
                f"change of {change} at it", "level" if is_jump else "rate"
            ),
        }

    def read(self, test: Any, times: pd.Index, out: Array) -> None:
        table = test._results.table
        breaks = test.jumps_ if isinstance(test, JumpTest) else test.breaks_
        breaks = breaks.assign(size=breaks.get("slope_change", breaks.get("size")))
        out["pvalue"] = test.pvalue_
        counts = np.bincount(
            table.names.get_indexer(breaks["series"]), minlength=len(out)
        )
        out["n_breaks"] = np.where(np.isnan(test.pvalue_), np.nan, counts)
        # Very small p-values may be equal, and then the larger break is the stronger.
        order = np.lexsort((-breaks["size"].abs(), breaks["pvalue"]))
        strongest = breaks.iloc[order].drop_duplicates("series")
        if len(rows := table.names.get_indexer(strongest["series"])):
            out["break_size"][rows] = strongest["size"]
            for name in ("time", "earliest", "latest"):
                out[f"break_{name}"][rows] = plain_times(
                    times, pd.Index(strongest[name])
                )

    def check(self, test: Any) -> None:
        test._noise_method()


def layers_of(test: Any) -> Layers:
    """Those of the last step of an estimator."""
    if isinstance(test, MultiscaleTrendTest):
        return _Trends()
    if isinstance(test, JumpTest | PiecewiseTrend):
        return _Breaks()
    raise TypeError(
        "estimator must be a MultiscaleTrendTest, a JumpTest or a PiecewiseTrend, or a pipeline "
        f"that ends in one; got {type(test).__name__}."
    )

"""An answer, with its views."""

import json
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._recipe import File, protect

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_FILE_VIEWS = ("json", "html", "svg", "csv", "dot")
_VIEWS = (*_FILE_VIEWS, "text", "fragment")

_CONFIRMED = ("holds", "feasible", "accepted")
_MONOTONE = ("increasing", "decreasing", "constant")


class Result:
    """The answer to one question. It prints as a table, and shows a table and a picture in a notebook.

    `result["verdict"]` reads a key of `to_dict()`. A result can be pickled.

    A result is true only if what was asked is proven, so `assert query.verify()` fails on `violated` and `unknown`.
    One of `sensitivity` is true if it is complete, and the property's bound, if any, holds with the nominal values.
    """

    def __init__(self, view: Callable[[str], str | None], inputs: tuple[str, ...] = ()) -> None:
        self._view = view
        self._inputs = inputs
        self._native_report: _native.Report | None = None

    @staticmethod
    def _of(report: _native.Report, inputs: tuple[str, ...]) -> "Result":
        result = Result(report.view, inputs)
        result._native_report = report
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, ({name: self._view(name) for name in _VIEWS}.get, self._inputs)

    def _render(self, name: str) -> str:
        text = self._view(name)
        if text is None:
            raise _native.InputError(f"this result has no {name.upper()} view")
        return text

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        report: dict[str, Any] = json.loads(self._render("json"))
        return report

    @cached_property
    def _report(self) -> dict[str, Any]:
        return self.to_dict()

    def __getitem__(self, key: str) -> Any:
        return self._report[key]

    def __bool__(self) -> bool:
        if "verdict" in self._report:
            return self["verdict"] in _CONFIRMED
        if "range" in self._report:
            return self.complete and bool(self._report.get("holds", "margin" not in self._report))
        if isinstance(self._report.get("parameters"), dict):
            return all(verdict in _MONOTONE for verdict in self.verdicts.values())
        return self.complete

    @property
    def complete(self) -> bool:
        """False if a timeout, a limit or Ctrl-C ended the run. What the result claims is proven all the same."""
        return bool(self["complete"])

    @property
    def verdicts(self) -> dict[str, str]:
        """Of `monotonicity`, `sensitivity` and `check`: the verdict on each parameter."""
        return {name: finding["verdict"] for name, finding in self["parameters"].items()}

    @property
    def at(self) -> dict[str, Fraction] | None:
        """Of `verify`, `feasible` and `optimize`: the point that was found, if any."""
        point = self._report.get("at")
        return None if point is None else _exact_point(point)

    @property
    def witnesses(self) -> dict[str, tuple[dict[str, Fraction], dict[str, Fraction]]]:
        """Of `monotonicity`: for each parameter that is not monotone, where the value rises and where it falls."""
        points = [_exact_point(point) for point in self["points"]]
        refuted = ((name, finding) for name, finding in self["parameters"].items() if "rises_at" in finding)
        return {name: (points[finding["rises_at"]], points[finding["falls_at"]]) for name, finding in refuted}

    @property
    def values(self) -> "NDArray[np.float64]":
        """Of `sample` and `grid`: the value at each point."""
        import numpy as np

        return np.array([float(sample["value"]) for sample in self["samples"]])

    @property
    def exact(self) -> list[Fraction | float]:
        """Of `sample` and `grid` with `exact=True`: each value as a `Fraction`, or `math.inf`."""
        if any("exact" not in sample for sample in self["samples"]):
            raise _native.InputError("a value is not exact: pass exact=True, on a model without irrational constants")
        return [math.inf if sample["exact"] == "inf" else _fraction(sample["exact"]) for sample in self["samples"]]

    def to_svg(self) -> str:
        """The picture of a partition, a map or a grid, or a tornado chart."""
        return self._render("svg")

    def to_html(self) -> str:
        """One self-contained page."""
        return self._render("html")

    def save(self, path: File) -> None:
        """Write the view that the suffix names: `.json`, `.html`, `.svg`, `.csv` or `.dot` (the order)."""
        view = Path(path).suffix.lower().lstrip(".")
        if view not in _FILE_VIEWS:
            raise _native.InputError(f"the file's name must end in one of .{', .'.join(_FILE_VIEWS)}")
        protect(self._inputs, path)
        _native.save(path, self._render(view))

    def __repr__(self) -> str:
        return self._render("text")

    def _repr_html_(self) -> str:
        return self._render("fragment")


class Results(Result):
    """The answers to several properties or settings. It prints as one table, and draws their curves in one picture.

    `entries` has a `Result` or an exception for each, with the properties varying fastest. It is true only if each
    entry is a result that is true.
    """

    def __init__(
        self, view: Callable[[str], str | None], inputs: tuple[str, ...], entries: list[Result | _native.Error]
    ) -> None:
        super().__init__(view, inputs)
        self.entries = entries

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, ({name: self._view(name) for name in _VIEWS}.get, self._inputs, self.entries)

    def __bool__(self) -> bool:
        return all(isinstance(entry, Result) and entry for entry in self.entries)

    @property
    def complete(self) -> bool:
        """Whether each entry is a result that is complete."""
        return all(isinstance(entry, Result) and entry.complete for entry in self.entries)

    @property
    def settings(self) -> list[dict[str, Fraction]]:
        """For each entry, the values of the constants that have ranges."""
        return [_exact_point(entry.get("constants", {})) for entry in self["results"]]


def _exact_point(point: dict[str, str]) -> dict[str, Fraction]:
    return {name: _fraction(value) for name, value in point.items()}


def _fraction(text: str) -> Fraction:
    """Goes through `Decimal`, since `int` refuses texts of more than 4300 digits."""
    numerator, _, denominator = text.partition("/")
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or 1)))

"""A built model, and the questions that can be asked of it."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _native, _points, _text
from ._cluster import Job
from ._recipe import File, Recipe, protect
from ._result import Result
from ._tasks import Client
from ._text import Assignment, Region

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    Floats = NDArray[np.float64]
    Points = ArrayLike | Mapping[str, ArrayLike]


def load(
    model: File,
    prop: File | None = None,
    *,
    constants: Assignment | None = None,
    vary: str | Iterable[str] = (),
    around: float | str | None = None,
    select: str | int | None = None,
    max_states: int | None = None,
    max_memory: int | None = None,
    timeout: float | None = None,
) -> "Query":
    """Build the model in a file (PRISM language, JANI or DRN) for a property.

    `prop` is a property in PRISM's syntax, a file of them, or the name of one of a JANI model's own. `select` picks
    one of several by name or by number from 1. `max_memory` is in bytes. Raises `InputError` with the offending line.

    `vary` makes parameters of constants that have a value: it takes names, `"all"` or `"literals"`. Without bounds
    they lie `around` that value, by default within `"10%"` of their room.
    """
    recipe = Recipe.of(
        model,
        prop,
        constants=_text.assignment(constants),
        vary=vary,
        around=around,
        select=select,
        max_states=max_states,
        max_memory=max_memory,
    )
    return Query(recipe, recipe.build(timeout))


def loads(
    text: str,
    prop: File | None = None,
    *,
    constants: Assignment | None = None,
    vary: str | Iterable[str] = (),
    around: float | str | None = None,
    select: str | int | None = None,
    max_states: int | None = None,
    max_memory: int | None = None,
    timeout: float | None = None,
) -> "Query":
    """Like `load`, for a model that is given as a string."""
    recipe = Recipe.of(
        text.encode(),
        prop,
        constants=_text.assignment(constants),
        vary=vary,
        around=around,
        select=select,
        max_states=max_states,
        max_memory=max_memory,
    )
    return Query(recipe, recipe.build(timeout))


class Query:
    """A model that is built for one property. `load` and `loads` make one, and any thread may ask it.

    A region is a text such as `"0.1<=p<=0.9,p+q<=1"`, or a dict such as `{"p": (0.1, 0.9), "q": 0.5}`. Numbers are
    exact: the float 0.1 means 1/10. A real constant that a region or a point names is a parameter in that call, even
    if it has a value. Besides the options that they name, the questions take:

    - `timeout`: seconds, after which what is proven is returned with `complete` false;
    - `threads`: the most threads to use, which never changes an answer;
    - `curves=True`: sample the value along each parameter, for `Result.to_html`;
    - `axes=["p", "q"]` and `slice={"r": 0.3}`: what a picture or a grid spans, and where it cuts the rest;
    - `scale="log"` or `scale={"p": "log"}`: how a grid is spaced, shares are measured and axes are drawn.

    Ctrl-C raises `KeyboardInterrupt`, whose attribute `partial` is the `Result` so far, or `None`.
    """

    def __init__(self, recipe: Recipe, built: _native.Query | None = None) -> None:
        self._recipe = recipe
        self._native = built or recipe.shared()

    def __reduce__(self) -> tuple[Any, ...]:
        return Query, (self._recipe,)

    def __repr__(self) -> str:
        return repr(self.info())

    def _repr_html_(self) -> str:
        return self.info()._repr_html_()

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters, in the order of their declaration."""
        return self._native.parameters()

    @cached_property
    def _constants(self) -> dict[str, dict[str, Fraction]]:
        """The values of the parameters that have one, as `nominal`, and those of the constants that `may_vary`."""
        info = self.info().to_dict()
        keys = "nominal", "may_vary"
        return {key: {name: Fraction(value) for name, value in info.get(key, {}).items()} for key in keys}

    def _freeing(self, points: Any) -> "Query | None":
        """The query in which the constants that a table has columns for are parameters too, if it has any."""
        names = [name for name in _points.column_names(points) if name in self._constants["may_vary"]]
        return Query(replace(self._recipe, vary=",".join([self._recipe.vary, *names]))) if names else None

    def _settings(self, options: Mapping[str, Any], **more: Any) -> dict[str, Any]:
        protect(self._recipe.inputs, more.get("certificate"))
        limits = {"max_states": self._recipe.max_states, "max_memory": self._recipe.max_memory}
        texts = {key: _text.assignment(options.get(key)) for key in ("slice", "scale")}
        return {**limits, **options, **more, **texts}

    def _ask(self, question: Callable[..., _native.Report], *arguments: Any) -> Result:
        """An exception that comes after some or all of the answer carries that as `partial`."""
        report = None
        try:
            report = question(*arguments)
            report.require_certificate()
        except (KeyboardInterrupt, OSError) as error:
            report = getattr(error, "partial", report)
            error.partial = None if report is None else Result(report.view, self._recipe.inputs)  # type: ignore[union-attr]
            raise
        return Result._of(report, self._recipe.inputs)

    def info(self) -> Result:
        """The model's size, parameters, labels, reward structures and properties."""
        return self._ask(self._native.info)

    def sensitivity(
        self, region: Region = None, *, effort: int = 1, certificate: File | None = None, **options: Any
    ) -> Result:
        """Tell which constants move the value most and which way, and how much error the property's bound survives.

        Unless `vary` has chosen, all real constants vary, or else the numbers in the commands. The result draws a
        tornado chart, and `result["parameters"]` has a dict for each of them.
        """
        settings = self._settings(options, effort=effort, certificate=certificate)
        return self._ask(self._native.sensitivity, _text.region(region), settings)

    def monotonicity(
        self,
        region: Region = None,
        *,
        methods: Sequence[str] | None = None,
        effort: int = 1,
        map: bool = False,
        coverage: float = 0.99,
        order_graph: bool = False,
        nearby: bool = True,
        certificate: File | None = None,
        executor: Executor | Client | None = None,
        task_seconds: float = 10,
        **options: Any,
    ) -> Result:
        """Decide for each parameter whether the value only rises or only falls with it.

        With `map`, also find where each other parameter rises and falls, up to `coverage`. An `executor` computes
        the maps, as in `partition`. `order_graph` keeps the reachability order for `Result.save("order.dot")`.
        `nearby` looks for a smaller box on which each unknown verdict is a direction.
        """
        settings = self._settings(options, methods=methods, effort=effort, coverage=coverage)
        protect(self._recipe.inputs, certificate)
        local = settings | {"map": map and executor is None, "order_graph": order_graph, "certificate": certificate}
        local["nearby"] = nearby
        if executor is None or not map:
            return self._ask(self._native.monotonicity, _text.region(region), local)
        return self._ask(self._map_on, self._job(executor, settings, task_seconds), _text.region(region), local)

    def sample(
        self,
        at: Assignment | Iterable[Assignment | Sequence[_text.Number]] = (),
        *,
        exact: bool = False,
        gradient: bool = False,
        **options: Any,
    ) -> Result:
        """The value at a point or at several, with proven bounds.

        A point is a dict, a text such as `"p=1/3,q=0.5"`, or a row in the order of `parameters`. A table or a row
        that has names goes by them. For many points in floating point, `evaluate` is much faster.
        """
        if not isinstance(at, str | Mapping) and (freed := self._freeing(at)):
            return freed.sample(at, exact=exact, gradient=gradient, **options)
        named = _points.assignments(at, self.parameters, self._constants["nominal"])
        settings = self._settings(options, exact=exact, gradient=gradient)
        return self._ask(self._native.sample, [_text.assignment(point) for point in named], settings)

    def grid(
        self, steps: int, region: Region = None, *, exact: bool = False, gradient: bool = False, **options: Any
    ) -> Result:
        """The value at `steps` points along each parameter of a region. It draws as a curve or a heat map."""
        settings = self._settings(options, exact=exact, gradient=gradient)
        return self._ask(self._native.grid, _text.region(region), steps, settings)

    @overload
    def evaluate(self, points: "Points", *, gradient: Literal[False] = False, **options: Any) -> "Floats": ...

    @overload
    def evaluate(self, points: "Points", *, gradient: Literal[True], **options: Any) -> "tuple[Floats, Floats]": ...

    def evaluate(self, points: "Points", *, gradient: bool = False, **options: Any) -> "Floats | tuple[Floats, Floats]":
        """The values, in floating point and without proof, at an array of points whose last axis is `parameters`.

        A table with named columns, such as a `DataFrame` or a dict of arrays, goes by the names, and may have others.
        With `gradient`, also the partial derivatives, whose last axis is always in the order of `parameters`. A point
        where the model is not defined raises `InputError`.
        """
        import numpy as np

        if freed := self._freeing(points):
            if not gradient:
                values: Floats = freed.evaluate(points, **options)
                return values
            values, slopes = freed.evaluate(points, gradient=True, **options)
            return values, slopes[..., [freed.parameters.index(name) for name in self.parameters]]

        array = _points.array(points, self.parameters, self._constants["nominal"])
        if array.shape[-1:] != (len(self.parameters),):
            raise _native.InputError(f"the points' last axis must have the {len(self.parameters)} parameters")
        raw = self._native.evaluate(array.tobytes(), self._settings(options, gradient=gradient))
        values, slopes = (np.frombuffer(numbers, dtype=np.float64).copy() for numbers in raw)
        values = values.reshape(array.shape[:-1])
        return (values, slopes.reshape(array.shape)) if gradient else values

    def solution(self, region: Region = None, *, effort: int = 1, **options: Any) -> Result:
        """The value as a rational function, under the key `function`. Past its budget it raises `LimitError`."""
        return self._ask(self._native.solution, _text.region(region), self._settings(options, effort=effort))

    def verify(
        self, region: Region = None, *, certificate: File | None = None, use_monotonicity: bool = True, **options: Any
    ) -> Result:
        """Prove that the property's bound holds on the whole region, or give a counterexample."""
        settings = self._settings(options, certificate=certificate, use_monotonicity=use_monotonicity)
        return self._ask(self._native.verify, _text.region(region), settings)

    def feasible(
        self, region: Region = None, *, certificate: File | None = None, use_monotonicity: bool = True, **options: Any
    ) -> Result:
        """Find a point where the property's bound holds, or prove that there is none."""
        settings = self._settings(options, certificate=certificate, use_monotonicity=use_monotonicity)
        return self._ask(self._native.feasible, _text.region(region), settings)

    def optimize(
        self,
        region: Region = None,
        *,
        direction: Literal["min", "max"],
        precision: float | str | None = None,
        certificate: File | None = None,
        use_monotonicity: bool = True,
        **options: Any,
    ) -> Result:
        """Find a best point, and a proven bound on all others that is within `precision` of its value.

        A number is absolute, and a text such as `"0.1%"` relative. The default is 1e-4, and 0.1% if that is cheap.
        """
        settings = self._settings(
            options, certificate=certificate, use_monotonicity=use_monotonicity, **_text.precision(precision)
        )
        return self._ask(self._native.optimize, _text.region(region), direction, settings)

    def partition(
        self,
        region: Region = None,
        *,
        coverage: float = 0.99,
        certificate: File | None = None,
        use_monotonicity: bool = True,
        executor: Executor | Client | None = None,
        task_seconds: float = 10,
        **options: Any,
    ) -> Result:
        """Split the region into boxes where the property's bound holds and where it fails, up to `coverage`.

        It runs on local threads, or else on any `concurrent.futures.Executor` or Dask client. There, a box that
        takes longer than `task_seconds` is split and handed out again.
        """
        settings = self._settings(
            options, coverage=coverage, use_monotonicity=use_monotonicity, certificate=certificate
        )
        if executor is None:
            return self._ask(self._native.partition, _text.region(region), settings)
        if certificate is not None:
            raise _native.InputError("a certificate is only written without an executor")
        return self._ask(
            self._partition_on, self._job(executor, settings, task_seconds), _text.region(region), settings
        )

    def check(self, certificate: File, region: Region = None, **options: Any) -> Result:
        """Verify that a certificate proves its claims for this model and property on a region."""
        return self._ask(self._native.check, _text.region(region), certificate, self._settings(options))

    def _job(self, executor: Executor | Client, settings: dict[str, Any], task_seconds: float) -> Job:
        if not (0 < settings["coverage"] <= 1 and task_seconds > 0):
            raise _native.InputError("the coverage must be above 0 and at most 1, and task_seconds positive")
        self._recipe.shared(self._native)
        timeout = settings.get("timeout")
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        return Job(self._recipe, executor, settings | {"curves": False, "slice": ""}, task_seconds, deadline)

    def _partition_on(self, job: Job, region: str, settings: dict[str, Any]) -> _native.Report:
        # The least of partitions validates the region, and makes the report that the workers' boxes go into.
        report = self._native.partition(region, settings | {"coverage": 1e-9})
        self._distribute(job, report, [None])
        return report

    def _map_on(self, job: Job, region: str, settings: dict[str, Any]) -> _native.Report:
        report = self._native.monotonicity(region, settings)
        verdicts = Result(report.view).verdicts
        self._distribute(job, report, [name for name in verdicts if verdicts[name] in ("not-monotone", "unknown")])
        self._native.locate_turning_points(report, settings | {"timeout": job.seconds_left()})
        return report

    def _distribute(self, job: Job, report: _native.Report, parameters: Sequence[str | None]) -> None:
        try:
            for parameter in parameters:
                job.fill(report, parameter)
        except KeyboardInterrupt as interrupt:
            interrupt.partial = report  # type: ignore[attr-defined]
            raise

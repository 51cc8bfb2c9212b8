"""One question, asked of all properties of a file and of all settings of an experiment."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from . import _native, _text
from ._query import Query
from ._recipe import File, Recipe
from ._result import Result, Results
from ._text import Number


def ask_all(
    model: File,
    prop: File | None,
    ask: Callable[[Query], Result],
    *,
    constants: Mapping[str, Number | range] | str | None = None,
    vary: str | Iterable[str] = (),
    around: float | str | None = None,
    select: str | int | None = None,
    max_states: int | None = None,
    max_memory: int | None = None,
    timeout: float | None = None,
) -> Results:
    """Call `ask` with the query for each property, under each setting of the constants.

    `prop` may be a whole file of properties, and `None` stands for all of a JANI model's own. A constant may have a
    `range`, or a text such as `"0:0.5:10"` with a low end, a step and a high end. The model is built once for each
    setting, and `timeout` is for all builds together.

    An `InputError` or a `LimitError` becomes that property's entry, and spares the others. `KeyboardInterrupt` has
    the entries that were done by then as `partial`.
    """
    started = time.monotonic()
    recipe = Recipe.of(
        model,
        prop,
        constants=_text.experiment(constants),
        vary=vary,
        around=around,
        select=select,
        max_states=max_states,
        max_memory=max_memory,
    )

    def limits() -> dict[str, float | None]:
        left = None if timeout is None else max(0.0, timeout - (time.monotonic() - started))
        return {"max_states": max_states, "max_memory": max_memory, "timeout": left}

    batch = _native.Batch(recipe, limits())
    entries: list[Result | _native.Error] = []
    try:
        while len(batch) > 0:
            entries.append(_answer_next(batch, recipe, ask, limits()))
    except KeyboardInterrupt as interrupt:
        interrupt.partial = Results(batch.view, recipe.inputs, entries)  # type: ignore[attr-defined]
        raise
    return Results(batch.view, recipe.inputs, entries)


def _answer_next(
    batch: _native.Batch, recipe: Recipe, ask: Callable[[Query], Result], limits: dict[str, float | None]
) -> Result | _native.Error:
    try:
        built, number = batch.next_query(limits)
        select = recipe.select or (None if number is None else str(number))
        result = ask(Query(replace(recipe, select=select, constants=built.constants()), built))
    except (_native.InputError, _native.LimitError) as error:
        batch.fail(str(error).partition("\n")[0], isinstance(error, _native.LimitError))
        return error

    if not isinstance(result, Result) or result._native_report is None:
        raise TypeError("`ask` must return what one of the query's methods gave it; `sweep` takes any function")
    batch.answer(result._native_report)
    return result

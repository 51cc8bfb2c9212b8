"""One question, asked of a model for many values of its constants."""

import itertools
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from . import _native, _text
from ._query import Query
from ._recipe import File, Recipe
from ._tasks import Client, Tasks
from ._text import Number

Answer = TypeVar("Answer")


def sweep(
    model: File,
    prop: File,
    constants: Mapping[str, Iterable[Number]] | Iterable[Mapping[str, Number]],
    ask: Callable[[Query], Answer],
    *,
    vary: str | Iterable[str] = (),
    around: float | str | None = None,
    select: str | int | None = None,
    executor: Executor | Client | None = None,
    timeout: float | None = None,
) -> list[tuple[dict[str, Number], Answer]]:
    """Build the model for each setting of the constants, and return each setting with what `ask` gives for it.

    `constants` is a list of settings, or a dict of lists that stands for all their combinations. The work runs on
    local threads, or else on any `concurrent.futures.Executor` or Dask client, which must be able to send `ask`.

    If `timeout` seconds pass first, it raises `LimitError`. That and `KeyboardInterrupt` have the settings that were
    answered by then as `partial`.
    """
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    if isinstance(constants, Mapping):
        settings = [dict(zip(constants, values, strict=True)) for values in itertools.product(*constants.values())]
    else:
        settings = [dict(setting) for setting in constants]
    recipe = Recipe.of(model, prop, vary=vary, around=around, select=select)

    threads = ThreadPoolExecutor(os.cpu_count())
    tasks: Tasks[Answer] = Tasks(threads if executor is None else executor)

    def answered() -> list[tuple[dict[str, Number], Answer]]:
        return [(settings[index], answer) for index, answer in tasks.results().items()]

    try:
        with tasks:
            for setting in settings:
                tasks.submit(_answer, replace(recipe, constants=_text.assignment(setting)), ask)
            if not tasks.wait(deadline):
                raise _native.TimeLimitError("the time ran out before every setting was answered")
    except (KeyboardInterrupt, _native.TimeLimitError) as error:
        error.partial = answered()  # type: ignore[union-attr]
        raise
    finally:
        # An `ask` that is busy in Python cannot be stopped, and is not waited for.
        threads.shutdown(wait=False)
    return answered()


def _answer(recipe: Recipe, ask: Callable[[Query], Answer]) -> Answer:
    return ask(Query(recipe, recipe.build()))

"""All that it takes to build a model, small enough to send to a worker, which then builds it once."""

import os
import threading
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from . import _native, _text

File = str | os.PathLike[str]

_KEPT_MODELS = 2
_built: OrderedDict["Recipe", _native.Query] = OrderedDict()
_building = threading.Lock()


@dataclass(frozen=True)
class Recipe:
    """The contents of the files, so that workers need no shared file system."""

    name: str
    model: bytes
    prop: bytes | None
    select: str | None
    constants: str
    vary: str = ""
    around: float | None = None
    max_states: int | None = None
    max_memory: int | None = None
    inputs: tuple[str, ...] = field(default=(), compare=False)

    @staticmethod
    def of(
        model: File | bytes,
        prop: File | None,
        *,
        constants: str = "",
        vary: str | Iterable[str],
        around: float | str | None,
        select: str | int | None,
        max_states: int | None = None,
        max_memory: int | None = None,
    ) -> "Recipe":
        """From the arguments of `load`. `model` names a file, unless it is the contents of one."""
        if isinstance(model, bytes):
            name, contents, inputs = "<model>", model, _input_files(prop)
        else:
            name, contents, inputs = os.fspath(model), Path(model).read_bytes(), _input_files(model, prop)
        return Recipe(
            name=name,
            model=contents,
            prop=_property_bytes(prop),
            select=None if select is None else str(select),
            constants=constants,
            vary=_text.names(vary),
            around=_text.share(around),
            max_states=max_states,
            max_memory=max_memory,
            inputs=inputs,
        )

    def build(self, timeout: float | None = None) -> _native.Query:
        limits = {"max_states": self.max_states, "max_memory": self.max_memory, "timeout": timeout}
        return _native.Query.load(self, limits)

    def shared(self, built: _native.Query | None = None) -> _native.Query:
        """The model as this process last built it, or as `built` has it."""
        with _building:
            _built[self] = built or _built.get(self) or self.build()
            _built.move_to_end(self)
            while len(_built) > _KEPT_MODELS:
                _built.popitem(last=False)
            return _built[self]


def _property_bytes(prop: File | None) -> bytes | None:
    """A string is the property itself, unless it names a file."""
    if prop is None:
        return None
    return prop.encode() if isinstance(prop, str) and not os.path.isfile(prop) else Path(prop).read_bytes()


def _input_files(*given: File | None) -> tuple[str, ...]:
    """Those of the arguments that name files."""
    return tuple(os.path.abspath(file) for file in given if file is not None and os.path.isfile(file))


def protect(inputs: tuple[str, ...], output: File | None) -> None:
    """Refuses an output that is one of the inputs, by any path or link."""
    if output is None or not os.path.exists(output):
        return
    for file in inputs:
        if os.path.exists(file) and os.path.samefile(file, output):
            raise _native.InputError(f"{os.fspath(output)}: this would overwrite the input {file}")

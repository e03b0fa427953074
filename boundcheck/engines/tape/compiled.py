"""Plain Python loops over arrays, run as machine code. numba compiles them once, and no later process imports it.

A compiled function returns a whole number or None, allocates nothing, and checks no index. Its annotations give the
types. It may use its module's numbers and enums, and call the module's other functions.
"""

import ctypes
import inspect
import sys
from collections.abc import Callable
from enum import EnumType
from functools import cache, partial, wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar, cast

import numpy as np

from boundcheck.engines.tape.cache import Kernel, MachineCode

Function = TypeVar("Function", bound=Callable[..., int | None])


class Layout(NamedTuple):
    dtype: type
    axes: int


Floats = Annotated[np.ndarray, Layout(np.float64, 1)]
FloatRows = Annotated[np.ndarray, Layout(np.float64, 2)]
FloatSheets = Annotated[np.ndarray, Layout(np.float64, 3)]
Words = Annotated[np.ndarray, Layout(np.int64, 1)]
WordRows = Annotated[np.ndarray, Layout(np.int64, 2)]
Flags = Annotated[np.ndarray, Layout(np.bool_, 1)]

REFUSED = -(2**63)  # what the machine code returns if an array has another layout
_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, bool: ctypes.c_bool, float: ctypes.c_double, Kernel: ctypes.c_void_p}


def compiled(function: Function) -> Function:
    """The plain function remains as `__wrapped__`."""
    code = _code_of(function.__module__)

    @cache
    def entry() -> Callable[..., int]:
        kinds = [_SCALARS.get(kind, ctypes.py_object) for kind in parameters_of(function)]
        return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.py_object, *kinds)(code.address(function.__name__))

    @wraps(function)
    def call(*args: Any) -> int:
        if (answer := entry()(np.ndarray, *args)) == REFUSED:
            raise TypeError(f"{function.__name__} was given an array of another type or shape")
        return answer

    vars(call)["is_compiled"] = True
    return cast(Function, call)


def parameters_of(function: Callable[..., Any]) -> list[Any]:
    """A `Layout` for each array, and the annotation of anything else."""
    kinds = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
    return [getattr(kind, "__metadata__", [kind])[0] for kind in kinds]


@cache
def _code_of(module: str) -> MachineCode:
    return MachineCode("." + module.rpartition(".")[2], partial(_sources, module), partial(_build, module))


def _sources(module: str) -> list[bytes]:
    names = vars(sys.modules[module])
    # numba freezes the value of a global, which another module may have given.
    numbers = [value for value in names.values() if isinstance(value, int | float)]
    members = [list[Any](value) for value in names.values() if isinstance(value, EnumType)]
    paths = Path(names["__file__"]), Path(__file__), Path(__file__).with_name("exporting.py")
    return [repr((numbers, members, object.__basicsize__)).encode(), *map(Path.read_bytes, paths)]


def _build(module: str) -> bytes:
    from boundcheck.engines.tape.exporting import machine_code

    return machine_code(sys.modules[module])

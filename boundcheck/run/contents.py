"""A digest of what a loaded module defines, which shows a patch that left its file alone."""

import hashlib
from types import CodeType, FunctionType

_PLAIN = (bool, int, float, complex, str, bytes, type(None))
_DEEPEST, _LONGEST = 6, 1_000


def contents_of(module: object) -> str:
    return hashlib.sha256(repr(_members(vars(module), 0)).encode()).hexdigest()[:32]


def _members(members: dict, depth: int) -> list[object]:
    # Python adds entries of its own as it goes, and a package gains one for each submodule.
    kept = ((name, value) for name, value in list(members.items()) if callable(value) or not str(name).startswith("__"))
    return [(str(name), _described(value, depth + 1)) for name, value in kept if type(value).__name__ != "module"]


def _described(value: object, depth: int) -> object:
    kind = type(value)
    if kind in _PLAIN:
        return hex(value) if kind is int else value  # type: ignore[arg-type]
    if depth < _DEEPEST:
        match value:
            case FunctionType():
                return _described((value.__code__, value.__defaults__, value.__kwdefaults__), depth + 1)
            case CodeType():
                return value.co_code, value.co_names, _described(value.co_consts, depth)
            case type() if depth == 1:
                return _members(dict(vars(value)), depth)
            case dict() if len(value) <= _LONGEST:
                return _members(value, depth)
            case tuple() | list() if len(value) <= _LONGEST:
                return [_described(each, depth + 1) for each in value]
    return kind.__qualname__

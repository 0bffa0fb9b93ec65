"""Keeps released names and calls working, with a DeprecationWarning.

`tables` lists them. They are attached from outside, as each module is imported, and an adapter is
loaded only when it is used. So today's source holds no trace of them, and pays next to nothing.
"""

import functools
import importlib
import inspect
import operator
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from windindex._released.tables import CALLS, MEMBERS, MODULES, NAMES, Call


def keep_old_names() -> None:
    amended = {_split(key)[0] for key in [*NAMES, *MEMBERS, *(call.name for call in CALLS)]}
    # First in line, so that the files which an upgrade leaves behind are never found.
    sys.meta_path.insert(0, _Finder(amended))
    for name in amended & sys.modules.keys():
        _amend(sys.modules[name])


class _Finder:
    def __init__(self, amended: set[str]) -> None:
        self.amended = amended
        self.moved = {_full(old): list(map(_full, new.split())) for old, new in MODULES.items()}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        loader: Any
        if name in self.moved:
            has_children = any(old.startswith(f"{name}.") for old in self.moved)
            loader = _MovedLoader(self.moved[name], name in self.amended or has_children)
            return ModuleSpec(name, loader, is_package=True)
        spec = PathFinder.find_spec(name, path) if name in self.amended else None
        if spec:
            loader = _AmendingLoader(spec.loader)
            spec.loader = loader
        return spec


class _AmendingLoader:
    """The module's own loader, with one step more."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _amend(module)


class _MovedLoader:
    def __init__(self, homes: list[str], has_own_names: bool) -> None:
        self.homes, self.has_own_names = homes, has_own_names

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = list(map(importlib.import_module, self.homes))
        _warn(f"{module.__name__} has moved to {' and '.join(self.homes)}")
        if len(homes) == 1 and not self.has_own_names:
            sys.modules[module.__name__] = homes[0]
            return
        hidden = _entries(NAMES, module)
        for home in reversed(homes):
            vars(module).update(
                {k: v for k, v in vars(home).items() if not k.startswith("__") and k not in hidden}
            )
        _amend(module, homes)


def _amend(module: ModuleType, homes: Sequence[ModuleType] = ()) -> None:
    calls: dict[str, list[Call]] = {}
    for call in CALLS:
        if _split(call.name)[0] == module.__name__:
            calls.setdefault(_split(call.name)[1], []).append(call)
    if homes or _entries(NAMES, module):
        vars(module)["__getattr__"] = _lost_names(module, homes, calls)
    for path, target in _entries(MEMBERS, module).items():
        kind, _, name = path.partition(".")
        if kind in vars(module):
            setattr(vars(module)[kind], name, _LostMember(f"{module.__name__}.{path}", target))
    for path, old_calls in calls.items():
        first, _, method = path.partition(".")
        if first in vars(module):
            owner, name = (vars(module)[first], method) if method else (module, first)
            setattr(owner, name, _with_old_calls(inspect.getattr_static(owner, name), old_calls))


def _lost_names(
    module: ModuleType, homes: Sequence[ModuleType], calls: dict[str, list[Call]]
) -> Callable[[str], Any]:
    """The module's `__getattr__`."""
    lost, own_lookup = _entries(NAMES, module), vars(module).get("__getattr__")

    def look_up(name: str) -> Any:
        if name == "__all__":  # For `import *`.
            of_homes = [one for home in homes for one in getattr(home, "__all__", ())]
            return sorted({one for one in [*vars(module), *lost, *of_homes] if one[0] != "_"})
        if name in lost:
            _warn(_deprecated(f"{module.__name__}.{name}", lost[name]))
            value = _resolve(lost[name])
        elif own_lookup:
            return own_lookup(name)
        elif not name.startswith("__") and (having := [one for one in homes if hasattr(one, name)]):
            value = getattr(having[0], name)
        else:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return _with_old_calls(value, calls[name]) if name in calls else value

    return look_up


class _LostMember:
    def __init__(self, label: str, target: str) -> None:
        self.label, self.target = label, target

    def __get__(self, instance: object, owner: type) -> Any:
        _warn(_deprecated(self.label, self.target))
        value = _resolve(self.target)
        return value.__get__(instance, owner) if hasattr(value, "__get__") else value


def _with_old_calls(today: Any, calls: list[Call]) -> Any:
    if isinstance(today, classmethod | staticmethod):
        return type(today)(_with_old_calls(today.__func__, calls))

    @functools.wraps(today)
    def choose(*args: Any, **kwargs: Any) -> Any:
        likely = [call for call in calls if call.when and _has_argument(args, kwargs, *call.when)]
        if not _fits(today, args, kwargs):
            likely += sorted(calls, key=lambda call: call.when is not None)
        for call in likely:
            if _fits(adapter := _resolve(call.adapter), args, kwargs):
                _warn(f"{'.'.join(_split(call.name))} now takes other arguments")
                return adapter(*args, **kwargs)
        return today(*args, **kwargs)

    def released_calls() -> list[Any]:
        """All that it may call, for the comparison of signatures."""
        own = today.released_calls() if hasattr(today, "released_calls") else [today]
        return [*own, *(_resolve(call.adapter) for call in calls)]

    vars(choose)["released_calls"] = released_calls
    return choose


_signature = functools.cache(inspect.signature)


def _fits(function: Callable[..., Any], args: Sequence[Any], kwargs: dict[str, Any]) -> bool:
    try:
        _signature(function).bind(*args, **kwargs)
    except TypeError:
        return False
    return True


def _has_argument(
    args: Sequence[Any], kwargs: dict[str, Any], place: int, keyword: str, class_name: str
) -> bool:
    """By the class's name, so that today's call imports nothing."""
    value = args[place] if place < len(args) else kwargs.get(keyword)
    return any(kind.__name__ == class_name for kind in type(value).__mro__)


def _entries(table: dict[str, str], module: ModuleType) -> dict[str, str]:
    return {_split(k)[1]: v for k, v in table.items() if _split(k)[0] == module.__name__}


def _full(module: str) -> str:
    return f"windindex{module}" if module[0] == "." else module.replace("@", f"{__name__}.")


def _split(entry: str) -> tuple[str, str]:
    module, _, path = entry.partition(":")
    return _full(module), path


def _resolve(entry: str) -> Any:
    module, path = _split(entry)
    return operator.attrgetter(path)(importlib.import_module(module))


def _deprecated(label: str, target: str) -> str:
    is_private = "._" in (new := ".".join(_split(target)))
    return f"{label} is deprecated" if is_private else f"{label} is now {new}"


def _warn(message: str) -> None:
    warnings.warn(message, DeprecationWarning, stacklevel=3)

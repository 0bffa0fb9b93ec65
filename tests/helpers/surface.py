"""What a commit offers to programs, and what of that today's source has lost.

Run as a script in a commit's folder, with the earlier commits' folders as arguments, it prints
that commit's surface as JSON. So it imports nothing of ours that some commit lacks.
"""

import ast
import dataclasses
import dis
import enum
import importlib
import inspect
import itertools
import json
import sys
import typing
import warnings
from pathlib import Path
from unittest import mock

import click
import pydantic

PACKAGES = ("config", "deployments", "flows", "tasks", "windindex")
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_NAMED = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")

# An argument that takes any number of values still takes as many as it did.
_ANY_NUMBER = -1


def describe_source(root, earlier_roots):
    """Also what this commit made of the earlier ones' names, since programs could rely on that."""
    names = {}
    for folder in [*earlier_roots, root]:
        for path in sorted(path for name in PACKAGES for path in (folder / name).rglob("*.py")):
            name = ".".join(path.relative_to(folder).with_suffix("").parts)
            if "._" not in (name := name.removesuffix(".__init__")):
                names.setdefault(name, set()).update(_defined(ast.parse(path.read_bytes()).body))
    modules = {name: describe_module(importlib.import_module(name), names[name]) for name in names}
    assert Path(sys.modules["windindex"].__file__).is_relative_to(root)
    return {"modules": modules, "commands": commands(), "settings": settings_keys()}


def describe_module(module, names):
    public = [name for name in {*names, *vars(module).get("__all__", ())} if name[0] != "_"]
    values = {name: getattr(module, name) for name in sorted(public) if hasattr(module, name)}
    return {
        name: _describe(value)
        for name, value in values.items()
        if not isinstance(value, typing.TypeVar | typing.ParamSpec)
    }


def commands():
    from flows.cli import main

    return {
        name: command_parameters(command) for name, command in {"": main, **main.commands}.items()
    }


def settings_keys():
    from config import Settings

    return sorted(_keys(Settings, ""))


def losses(surface):
    """A line for each thing in a commit's surface that today's source does not offer."""
    lost = []
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        for name, described in surface["modules"].items():
            try:
                lost += module_losses(described, importlib.import_module(name), name)
            except ImportError as error:
                lost.append(f"{name} does not import: {error}")
    lost += command_losses(surface["commands"], commands())
    gone = sorted(set(surface["settings"]) - set(settings_keys()))
    return lost + [f"setting {key} is gone" for key in gone]


def module_losses(described, module, label):
    lost = []
    for name, old in described.items():
        if hasattr(module, name):
            lost += _object_losses(old, getattr(module, name), f"{label}:{name}")
        else:
            lost.append(f"{label}:{name} is gone")
    return lost


def command_losses(old_commands, new_commands):
    lost = []
    for command, old_parameters in old_commands.items():
        label, new_parameters = f"`windindex {command}`", new_commands.get(command)
        if new_parameters is None:
            lost.append(f"{label} is gone")
            continue
        for name, old in old_parameters.items():
            if (new := new_parameters.get(name)) is None:
                lost.append(f"{label} {name} is gone")
            elif new["arity"] not in (old["arity"], _ANY_NUMBER) or (
                old["repeats"] and not new["repeats"]
            ):
                lost.append(f"{label} {name} takes another number of values")
            elif new["choices"] and not set(old["choices"] or [None]) <= set(new["choices"]):
                lost.append(f"{label} {name} takes only {', '.join(new['choices'])}")
        for name, new in new_parameters.items():
            if new["is_required"] and not old_parameters.get(name, {}).get("is_required"):
                lost.append(f"{label} now requires {name}")
    return lost


def _defined(statements):
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (
                    one.id for one in getattr(target, "elts", [target]) if hasattr(one, "id")
                )


def _is_ours(value):
    return str(getattr(value, "__module__", "")).partition(".")[0] in (*PACKAGES, "__main__")


def _describe(value):
    if inspect.isclass(value) and _is_ours(value):
        members = {name: _describe_member(value, name) for name in sorted(_members(value))}
        return {"members": members, "call": next(iter(_calls(value)), None)}
    if type(value).__name__ == "TableSchema":
        return {"columns": {one.name: str(one.type) for one in value.columns}}
    if inspect.isroutine(inspect.unwrap(getattr(value, "fn", value))):
        return {"call": next(iter(_calls(value)), None)}
    return {}


def _members(kind):
    """Methods, properties, fields, enum members, and what methods set on `self`."""
    names = set()
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for method in filter(inspect.isfunction, vars(base).values()):
            names |= _set_on_self(method)
    if issubclass(kind, pydantic.BaseModel):
        names -= set(dir(pydantic.BaseModel))
    if issubclass(kind, enum.Enum):
        names |= set(kind.__members__)
    return {name for name in names if name[0] != "_"}


def _set_on_self(method):
    return {
        step.argval
        for before, step in itertools.pairwise(dis.get_instructions(inspect.unwrap(method)))
        if step.opname == "STORE_ATTR" and "self" in before.argrepr
    }


def _describe_member(kind, name):
    is_field = dataclasses.is_dataclass(kind) and name in kind.__dataclass_fields__
    value = None if is_field else inspect.getattr_static(kind, name, None)
    if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
        return {"call": _calls(getattr(kind, name))[0]}
    return {}


def _calls(value):
    """Each call that it takes, as [name, kind, is required] for every parameter."""
    value = getattr(value, "fn", value)
    if inspect.isclass(value):
        if issubclass(value, enum.Enum):
            return []
        if "released_calls" in dir(value.__init__):
            return [call[1:] for call in _calls(value.__init__)]
    found = []
    for one in value.released_calls() if hasattr(value, "released_calls") else [value]:
        try:
            parameters = inspect.signature(one).parameters.values()
        except (TypeError, ValueError):
            continue
        found.append(
            [
                [p.name, p.kind.name, p.default is p.empty and "VAR" not in p.kind.name]
                for p in parameters
            ]
        )
    return found


def _object_losses(old, value, label):
    lost = []
    if old.get("call") is not None:
        faults = [_call_fault(old["call"], call) for call in _calls(value)]
        if all(faults):
            lost.append(f"{label} {faults[0] if faults else 'cannot be called'}")
    if "columns" in old:
        columns = _describe(value).get("columns", {})
        changed = [name for name, kind in old["columns"].items() if columns.get(name) != kind]
        lost += [f"{label} has lost the column {name}, or its type" for name in changed]
    if old.get("members"):
        members = _members(value) if inspect.isclass(value) else ()
        for name, member in old["members"].items():
            if name in members or hasattr(value, name):
                lost += _object_losses(
                    member, getattr(value, name, None) if member else None, f"{label}.{name}"
                )
            else:
                lost.append(f"{label}.{name} is gone")
    return lost


def _call_fault(old, new):
    """Why some call that bound to `old` fails on `new`, or fills another parameter."""
    new_positional = [name for name, kind, _ in new if kind in _POSITIONAL]
    new_kinds = {name: kind for name, kind, _ in new}
    was_required = set()
    for place, (name, kind, is_required) in enumerate(old):
        if "VAR" in kind:
            if kind not in new_kinds.values():
                return f"no longer takes *{name}"
            continue
        if kind in _NAMED and new_kinds.get(name) not in _NAMED:
            return f"no longer takes {name}"
        if kind in _POSITIONAL:
            if place >= len(new_positional) or (kind in _NAMED and new_positional[place] != name):
                return f"no longer takes {name} in place {place + 1}"
            name = new_positional[place]
        if is_required:
            was_required.add(name)
    required = [name for name, _, is_required in new if is_required and name not in was_required]
    return f"now requires {', '.join(required)}" if required else None


def command_parameters(command):
    found = {}
    arguments = [one for one in command.params if isinstance(one, click.Argument)]
    for one in command.params:
        names = [f"argument {arguments.index(one) + 1}"] if one in arguments else one.opts
        for name in [*names, *one.secondary_opts]:
            found[name] = {
                "arity": 0 if getattr(one, "is_flag", False) else one.nargs,
                "repeats": one.multiple,
                "is_required": one.required and name == names[0],
                "choices": list(map(str, getattr(one.type, "choices", ()))),
            }
    return found


def _keys(annotation, prefix):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + (field.alias or name)
            yield from _keys(field.annotation, f"{prefix}{field.alias or name}.")
    for part in typing.get_args(annotation):
        yield from _keys(part, prefix)


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    # 7481785 imports cdsapi, which is no longer installed.
    sys.modules["cdsapi"] = mock.MagicMock()
    # Flows stay plain functions, which saves the seconds of Prefect's import.
    importlib.import_module("tasks.engine").defer_prefect()
    json.dump(describe_source(Path.cwd(), map(Path, sys.argv[1:])), sys.stdout)

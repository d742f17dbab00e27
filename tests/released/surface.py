"""What a program can use of the ctblocks that is on the path, as plain data. It runs on version 0.1 too."""

import ast
import importlib
import inspect
import pkgutil
from pathlib import Path

import typer.main
from pydantic import BaseModel

import ctblocks
from ctblocks.cli.main import app
from ctblocks.diagram.block import BLOCKS
from ctblocks.estimators.methods import METHODS
from ctblocks.studies.schema import ct_schema, scenario_schema


def names():
    """Each module's own names that do not begin with an underscore, as `module:name`, with their members."""
    found = {}
    for name in ["ctblocks", *(each.name for each in pkgutil.walk_packages(ctblocks.__path__, "ctblocks."))]:
        # The command line's functions are held by their flags.
        if name.endswith("__main__") or name.startswith("ctblocks.cli."):
            continue
        module = importlib.import_module(name)
        for own in sorted({*getattr(module, "__all__", ()), *_defined(module)}):
            if not own.startswith("_"):
                found |= {f"{name}:{own}{member}": each for member, each in described(getattr(module, own)).items()}
    return found | {"ctblocks.cli.main:main": arguments(ctblocks.cli.main.main)}


def _defined(module):
    for node in ast.parse(Path(module.__file__).read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        for target in getattr(node, "targets", [getattr(node, "target", None)]):
            yield from (each.id for each in ast.walk(target or ast.Pass()) if isinstance(each, ast.Name))


def described(thing):
    """The arguments of the thing itself, under "", and of each `.member` that ctblocks gave it."""
    if not inspect.isclass(thing):
        return {"": arguments(thing)}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("ctblocks")]
    members = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    members = sorted(name for name in members if not name.startswith("_") and name != "model_config")
    own = " ".join(["*", *_keys(thing)]) if issubclass(thing, BaseModel) else arguments(thing) if ours else None
    return {"": own} | {f".{name}": arguments(inspect.getattr_static(thing, name, None)) for name in members}


def _keys(model):
    for name, field in model.model_fields.items():
        spellings = getattr(field.validation_alias, "choices", [field.alias or name])
        yield from (each + "=" * (not field.is_required()) for each in spellings)


def arguments(function):
    """Such as `a b= * c= **`, where = marks an argument with a default. None for what is not a function of ours."""
    function = getattr(function, "__func__", function)
    is_callable = inspect.isfunction(inspect.unwrap(function)) or inspect.isclass(function)
    if not (is_callable and function.__module__.startswith("ctblocks")):
        return None
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    words = []
    for each in parameters:
        if each.kind in (each.VAR_POSITIONAL, each.KEYWORD_ONLY) and not any(word[0] == "*" for word in words):
            words.append("*args" if each.kind == each.VAR_POSITIONAL else "*")
        if each.kind != each.VAR_POSITIONAL:
            words.append("**" if each.kind == each.VAR_KEYWORD else each.name + "=" * (each.default is not each.empty))
    return " ".join(words)


def commands():
    """Each command's arguments and flags, in the form that `arguments` gives."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        words = {"argument": [], "option": []}
        for each in command.params:
            kind = each.param_type_name
            labels = [f"{flag}{':on' * each.is_flag}" for flag in each.opts] if kind == "option" else [each.name]
            words[kind] += [label + "=" * (not each.required) for label in labels]
        found[name] = " ".join([*words["argument"], "*", *words["option"]])
    return found


def yaml_words():
    """Every key and choice of a scenario and a CT file, each block's ports and figures, and the shipped names."""
    found = {*_schema_words(scenario_schema(), "scenario"), *_schema_words(ct_schema(), "ct")}
    for name, block in BLOCKS.items():
        for group in ("inputs", "outputs", "figures"):
            found |= {f"{name} {group} {each}" for each in getattr(block, group)}
        # What a bare name means in a scenario with no three-phase wire
        mains = [each for ports in (block.inputs, block.outputs) for each in list(ports.items())[:1]]
        is_phase_a = getattr(block, "bare_is_phase_a", False)
        found |= {f"{name} main {port.phases[0] if is_phase_a else label}" for label, port in mains}
    for name, method in METHODS.items():
        found |= {f"method {name} {key.rstrip('=')}" for key in _keys(method)}
    shipped_folder = importlib.import_module("ctblocks.shipped").shipped_folder
    return sorted(
        found | {f"{each}/{path.name}" for each in ("models", "scenarios") for path in shipped_folder(each).iterdir()}
    )


def _schema_words(schema, path):
    if isinstance(schema, list):
        for each in schema:
            yield from _schema_words(each, path)
    elif isinstance(schema, dict):
        if "properties" in schema.get("if", ()):
            path += f"[{schema['if']['properties']['type']['const']}]"
        yield from (f"{path}={choice}" for choice in schema.get("enum", ()))
        for key, inner in schema.items():
            if key in ("properties", "definitions"):
                for name, each in inner.items():
                    yield (below := f"{path}.{name}" if key == "properties" else name)
                    yield from _schema_words(each, below)
            elif key != "if":
                yield from _schema_words(inner, path)


def json_keys(content, path=""):
    if isinstance(content, list):
        return {key for each in content for key in json_keys(each, path)}
    if isinstance(content, dict):
        return {key for name, each in content.items() for key in (f"{path}.{name}", *json_keys(each, f"{path}.{name}"))}
    return set()

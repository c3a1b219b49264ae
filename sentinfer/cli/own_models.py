"""A user's own model, named on the command line. Nothing that is read from a result comes here."""

import hashlib
import importlib
import importlib.util
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import sentinfer


def named_model(text: str) -> Any:
    """The `Model` for FILE.py:NAME or MODULE:NAME. Any other text is a built-in model's name."""
    text = text.strip()
    source, colon, name = text.rpartition(":")
    if text.endswith(".py"):
        raise sentinfer.InputError(f"name the model within the file too, as in {text}:model")
    if not colon:
        return text
    module = _imported(source)
    if isinstance(found := getattr(module, name, None), sentinfer.Model):
        return found
    if found is not None:
        raise sentinfer.InputError(
            f"{name} in {source} is a {type(found).__name__}, and not a sentinfer.Model. Wrap a "
            "function as sentinfer.Model(name, priors, simulate=function)"
        )
    others = [key for key, value in vars(module).items() if isinstance(value, sentinfer.Model)]
    raise sentinfer.InputError(
        f"{source} has no {name!r}; its models are {', '.join(others) or 'none'}"
    )


def _imported(source: str) -> ModuleType:
    """Its folder comes last in the search for modules, so that it can hide none of ours."""
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise sentinfer.InputError(f"there is no file {source}")
    sys.path.append(str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        return _from_file(Path(source).resolve()) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise sentinfer.InputError(
            f"importing {source} raised {type(error).__name__}: {error}"
        ) from error


def _from_file(path: Path) -> ModuleType:
    name = f"_sentinfer_model_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    assert spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    with suppress(ImportError):  # A Dask worker does not have the file, so its code must travel.
        importlib.import_module("cloudpickle").register_pickle_by_value(module)
    return module

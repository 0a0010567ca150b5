"""Choosing an estimator, combiner or precoder by name."""

import importlib
import inspect
from collections.abc import Mapping
from typing import Any, TypeVar

from sdrkit.core.errors import InputError, suggest

Method = TypeVar("Method")


def choose(kind: str, choice: "str | Method", built_in: Mapping[str, Method]) -> Method:
    """Return the built-in method of that name, or `choice` itself if it is already a method.

    This never imports, so it is safe on a name that came from a file.
    """
    if not isinstance(choice, str):
        return choice
    if choice.lower() in built_in:
        return built_in[choice.lower()]
    if ":" in choice:
        raise InputError(
            f"the {kind} '{choice}' names Python code, which a file may not import. "
            "Name it on the command line, or pass the function itself in Python."
        )
    raise InputError(f"there is no {kind} called '{choice}'. {suggest(choice, built_in)}")


def instantiated(method: Any) -> Any:
    """Give each use its own instance of a method that is a class."""
    if not isinstance(method, type):
        return method
    if not accepts(method, 0):
        raise InputError(
            f"the class {method_name(method)} needs arguments. Give them defaults, or name an "
            "instance of it."
        )
    return method()


def accepts(method: Any, count: int) -> bool:
    """Whether it can be called with so many positional arguments, as far as Python can tell."""
    try:
        inspect.signature(method).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:
        pass
    return True


def import_method(name: str) -> Any:
    """Import `package.module:name`. Call this only on what the user typed as an argument."""
    module, _, attribute = name.partition(":")
    try:
        method = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(
            f"cannot load '{name}': {error}. Write it as package.module:name, with the module "
            "in the current folder or installed."
        ) from error
    if not callable(method):
        raise InputError(f"'{name}' is not a function or a class. Name one that is.")
    return method


def method_name(method: Any) -> str:
    """Return the name under which results record a method."""
    if isinstance(method, str):
        return method
    named = method if hasattr(method, "__qualname__") else type(method)
    return f"{named.__module__}:{named.__qualname__}"

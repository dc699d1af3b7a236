"""Name an option in a message as its reader would type it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_IN_SHELL = ContextVar("in_shell", default=False)
_IN_TOML = ContextVar("in_toml", default=False)


@contextmanager
def for_shell(is_shell: bool = True) -> Iterator[None]:
    """Make messages name the flags of `emdipole fit`, not Python's arguments."""
    token = _IN_SHELL.set(is_shell)
    try:
        yield
    finally:
        _IN_SHELL.reset(token)


@contextmanager
def for_toml() -> Iterator[None]:
    """Make `option` and `argument` name the keys of a TOML table."""
    token = _IN_TOML.set(True)
    try:
        yield
    finally:
        _IN_TOML.reset(token)


def either(python: str, shell: str) -> str:
    """Return the advice that the reader can follow."""
    return shell if _IN_SHELL.get() else python


def argument(name: str) -> str:
    """Return an option as the subject of a sentence: ``units``, or ``--units``."""
    return option(name).strip("`")


def option(name: str, value: object = ...) -> str:
    """Return ``decimal=','`` in Python, and ``--decimal ,`` in a shell."""
    if _IN_TOML.get():
        return f"`{name}`" if value is ... else f"{name} = {_as_toml(value)}"
    flag = "--column" if name == "columns" else f"--{name.replace('_', '-')}"
    if value is ...:
        return either(f"`{name}`", flag)
    if isinstance(value, Mapping):
        typed = " ".join(
            f"{flag} {role}={_typed(each)}" for role, each in value.items()
        )
    else:
        typed = f"{flag} {_typed(value)}"
    return either(f"{name}={value!r}", typed)


def _typed(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return "" if value is None else str(value)


def _as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key} = {_as_toml(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps("" if value is None else value, ensure_ascii=False)

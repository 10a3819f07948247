"""Dataclasses as trees of plain values, which is the shape of an HDF5 file.

A dataclass or a dict becomes a branch, and a tuple of dataclasses a branch with children "0", "1", and so on.
Numbers, text, tuples of text and arrays are leaves. A field that is None is left out.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from enum import Enum, EnumType
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

Tree = dict[str, Any]

_hints = cache(get_type_hints)


def to_tree(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {_storable(name): to_tree(child) for name, child in value.items() if child is not None}
    if isinstance(value, tuple | list):
        if all(isinstance(item, str) for item in value):
            return tuple(_storable(item) for item in value)
        return {str(position): to_tree(item) for position, item in enumerate(value)}
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 63:  # A seed can be longer than HDF5's integers.
        return str(value)
    return _storable(value) if isinstance(value, str) else value


def _storable(text: str) -> str:
    """HDF5 text is valid UTF-8 and ends at a NUL."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def from_tree(kind: Any, node: Any) -> Any:
    """The inverse of `to_tree`, for a value annotated as `kind`."""
    if _is_optional(kind):
        return None if node is None else from_tree(get_args(kind)[0], node)
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        # A field that a later release added takes its default, so that older files keep opening.
        stored = {name: hint for name, hint in _hints(kind).items() if name in node or _is_optional(hint)}
        return kind(**{name: from_tree(hint, node.get(name)) for name, hint in stored.items()})
    if get_origin(kind) is tuple and isinstance(node, dict):
        return tuple(from_tree(get_args(kind)[0], node[str(position)]) for position in range(len(node)))
    return kind(node) if kind in (bool, int, float) or isinstance(kind, EnumType) else node


def _is_optional(kind: Any) -> bool:
    return get_origin(kind) in (UnionType, Union) and NoneType in get_args(kind)


def tree_digest(tree: Tree) -> str:
    """A SHA-256 of every name and value. Run files hold it, so its recipe is part of their format."""
    digest = hashlib.sha256()
    for place, leaf in _leaves(tree, ()):
        if isinstance(leaf, np.ndarray):
            values = np.ascontiguousarray(leaf, dtype=leaf.dtype.newbyteorder("<"))
            digest.update(json.dumps([place, values.dtype.str, values.shape]).encode())
            digest.update(values.tobytes())
        else:
            digest.update(json.dumps([place, leaf]).encode())
    return digest.hexdigest()


def _leaves(tree: Tree, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name in sorted(tree):
        if isinstance(tree[name], dict):
            yield from _leaves(tree[name], (*place, name))
        else:
            yield (*place, name), tree[name]

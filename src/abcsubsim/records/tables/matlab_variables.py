"""The real arrays and the text in a MATLAB file. The fields of a struct are named `struct.field`.

Versions 5 to 7 are parsed here because SciPy's compiled reader can crash the interpreter on a damaged file,
and unpacks without a limit.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.records.files.limits import MAX_FILE_BYTES, MAX_VALUES, check_size
from abcsubsim.records.files.refusal import Refusal, quoted

Variables = dict[str, Floats | str]
Variable = tuple[str, Floats | str]

_HEADER_BYTES = 128
_DEEPEST = 5
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _TEXT, _NUMERIC = 2, 4, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {**_TYPES, 16: "u1", 17: "u2", 18: "u4"}
_UTF8 = 16


def is_version_4(data: bytes) -> bool:
    """It has no signature, but starts with five small integers and a name that ends in a zero."""
    if len(data) < 22:
        return False
    kind, rows, columns, imaginary, name_length = struct.unpack("<5I", data[:20])
    plausible = kind <= 51 and imaginary <= 1 and 1 < name_length <= 64 and 0 < rows * columns <= len(data)
    return plausible and data[19 + name_length : 20 + name_length] == b"\0"


def load_variables(data: bytes) -> Variables:
    variables: Variables = {}
    total = 0
    try:
        with np.errstate(all="ignore"):
            for name, value in _variables(data):
                total += np.size(value)
                check_size(total, MAX_VALUES, "values")
                variables[name] = value
    except Refusal:
        raise
    except Exception as error:  # Damage shows as almost any error of struct, zlib, NumPy or HDF5.
        raise Refusal(f"the MATLAB file is damaged ({quoted(error)}). Save it again, or as CSV.") from None
    return variables


def _variables(data: bytes) -> Iterator[Variable]:
    if is_version_4(data):
        return _version_4(data)
    order = "<" if data[126:128] == b"IM" else ">"
    if struct.unpack_from(f"{order}H", data, 124)[0] == 0x0200:
        return _version_7_3(data)
    return _version_5(memoryview(data)[_HEADER_BYTES:], order)


def _version_4(data: bytes) -> Iterator[Variable]:
    at = 0
    while at < len(data):
        kind, rows, columns, imaginary, name_length = struct.unpack_from("<5I", data, at)
        name = data[at + 20 : at + 19 + name_length].decode("latin-1")
        at += 20 + name_length
        values = np.frombuffer(
            data, "<" + ["f8", "f4", "i4", "i2", "u2", "u1"][kind // 10], rows * columns, at
        )
        at += values.nbytes * (1 + imaginary)
        if kind % 10 == 1:
            yield name, _text(values)
        elif kind % 10 == 0 and not imaginary:
            yield name, values.astype(float).reshape((rows, columns), order="F")


def _version_5(data: memoryview, order: str) -> Iterator[Variable]:
    unpacked = 0
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            element = unpacker.decompress(body, MAX_FILE_BYTES + 1 - unpacked)
            unpacked += len(element)
            check_size(unpacked, MAX_FILE_BYTES, "or more unpacked bytes")
            if not unpacker.eof:
                raise ValueError("a variable is cut short")
            kind, body = next(_elements(memoryview(element), order))
        if kind != _MATRIX:
            raise ValueError("not a variable")
        yield from _matrix(body, order, [])


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share their eight with the tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(data: memoryview, order: str, path: list[str]) -> Iterator[Variable]:
    parts = _elements(data, order)
    flags = struct.unpack_from(f"{order}I", next(parts)[1])[0] if data else 0
    kind = flags & 0xFF
    if kind not in (_STRUCT, _TEXT, *_NUMERIC) or flags & _COMPLEX_OR_LOGICAL or len(path) > _DEEPEST:
        return
    shape = np.frombuffer(next(parts)[1], f"{order}i4")[:32].tolist()
    own_name = bytes(next(parts)[1]).decode("latin-1")
    path = path or [own_name]
    if not path[0] or math.prod(shape) <= 0:  # MATLAB keeps the insides of its objects in a nameless array.
        return
    check_size(math.prod(shape), MAX_VALUES, "values")
    stored, body = next(parts)
    if kind == _STRUCT and math.prod(shape) == 1:
        length = struct.unpack_from(f"{order}I", body)[0]
        names = bytes(next(parts)[1])
        for start, (_, field) in zip(range(0, len(names), length or 1), parts, strict=True):
            yield from _matrix(field, order, [*path, names[start : start + length].split(b"\0")[0].decode()])
    elif kind == _TEXT:
        codes = np.frombuffer(body, order + _TEXT_TYPES[stored])
        yield ".".join(path), bytes(body[:1000]).decode(errors="replace") if stored == _UTF8 else _text(codes)
    elif kind in _NUMERIC:
        yield (
            ".".join(path),
            np.frombuffer(body, order + _TYPES[stored]).reshape(shape, order="F").astype(float),
        )


def _version_7_3(data: bytes) -> Iterator[Variable]:
    import h5py

    def members(group: Any, path: list[str]) -> Iterator[Variable]:
        for name in group:
            # Links and external storage would read other files.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            member = group[name]
            if isinstance(member, h5py.Group):
                if len(path) < _DEEPEST and "MATLAB_sparse" not in member.attrs:
                    yield from members(member, [*path, name])
            elif not member.external and not member.is_virtual:
                yield from _dataset(".".join([*path, name]), member)

    with h5py.File(io.BytesIO(data), "r") as file:
        yield from members(file, [])


def _dataset(name: str, dataset: Any) -> Iterator[Variable]:
    kind = dataset.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if dataset.dtype.kind not in "fiu" or "MATLAB_empty" in dataset.attrs:
        return
    check_size(max(dataset.size, math.prod(dataset.chunks or ())), MAX_VALUES, "values")
    if kind == "char":
        yield name, _text(dataset[()])
    elif kind in ("double", "single") or "int" in kind:
        yield name, np.asarray(dataset[()], dtype=float).T


def _text(codes: Any) -> str:
    return "".join(chr(int(code)) for code in np.ravel(codes)[:1000])

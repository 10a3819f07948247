"""The real arrays and the text in a MATLAB file.

Versions 5 to 7 are parsed here because SciPy's compiled reader can crash the interpreter on a damaged file,
and unpacks without a limit.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from abcsubsim.records.containers import hdf5
from abcsubsim.records.containers.variables import Variable, text_of
from abcsubsim.records.files.limits import MAX_FILE_BYTES, MAX_VALUES, check_size

NAME = "MATLAB file"
_HEADER_BYTES = 128
_DEEPEST = 5
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _TEXT, _NUMERIC = 2, 4, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {**_TYPES, 16: "u1", 17: "u2", 18: "u4"}
_UTF8 = 16


def recognises(data: bytes) -> bool:
    return (data[126:128] in (b"IM", b"MI") and b"\0" in data[124:126]) or bool(_version_4_order(data))


def _version_4_order(data: bytes) -> str | None:
    """It has no signature, but starts with five small integers and a name that ends in a zero."""
    for order, machine in (("<", 0), (">", 1)) if len(data) >= 22 else ():
        kind, rows, columns, imaginary, name_length = struct.unpack_from(f"{order}5I", data)
        plausible = 0 <= kind - 1000 * machine <= 51 and imaginary <= 1 and 1 < name_length <= 64
        if (
            plausible
            and 0 < rows * columns <= len(data)
            and data[19 + name_length : 20 + name_length] == b"\0"
        ):
            return order
    return None


def variables(data: bytes) -> Iterator[Variable]:
    if order := _version_4_order(data):
        return _version_4(data, order)
    order = "<" if data[126:128] == b"IM" else ">"
    if struct.unpack_from(f"{order}H", data, 124)[0] == 0x0200:
        return hdf5.variables(data)
    return _version_5(memoryview(data)[_HEADER_BYTES:], order)


def _version_4(data: bytes, order: str) -> Iterator[Variable]:
    at = 0
    while at < len(data):
        kind, rows, columns, imaginary, name_length = struct.unpack_from(f"{order}5I", data, at)
        name = data[at + 20 : at + 19 + name_length].decode("latin-1")
        at += 20 + name_length
        values = np.frombuffer(
            data, order + ["f8", "f4", "i4", "i2", "u2", "u1"][kind % 100 // 10], rows * columns, at
        )
        at += values.nbytes * (1 + imaginary)
        if kind % 10 == 1:
            yield (name,), text_of(values)
        elif kind % 10 == 0 and not imaginary:
            yield (name,), values.astype(float).reshape((rows, columns), order="F")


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
    if kind == _STRUCT:
        length = struct.unpack_from(f"{order}I", body)[0]
        names = bytes(next(parts)[1])
        fields = [
            names[at : at + length].split(b"\0")[0].decode() for at in range(0, len(names), length or 1)
        ]
        count = math.prod(shape) if fields else 0
        places = (
            [*path, name] if count == 1 else [*path, str(k + 1), name]
            for k in range(count)
            for name in fields
        )
        for place, (_, field) in zip(places, parts, strict=True):
            yield from _matrix(field, order, place)
    elif kind == _TEXT:
        codes = np.frombuffer(body, order + _TEXT_TYPES[stored])
        yield tuple(path), bytes(body[:1000]).decode(errors="replace") if stored == _UTF8 else text_of(codes)
    elif kind in _NUMERIC:
        yield (
            tuple(path),
            np.frombuffer(body, order + _TYPES[stored]).reshape(shape, order="F").astype(float),
        )

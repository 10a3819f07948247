"""NumPy's npy and npz. Nothing is unpickled."""

import io
import math
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy

from abcsubsim.records.containers.scopes import Name
from abcsubsim.records.containers.variables import Variable, array_variables
from abcsubsim.records.files import archive
from abcsubsim.records.files.limits import MAX_VALUES, check_size
from abcsubsim.records.files.refusal import Refusal

NAME = "NumPy file"


def recognises(data: bytes) -> bool:
    if not archive.is_archive(data):
        return data.startswith(npy.MAGIC_PREFIX)
    with archive.opened(data) as opened:
        return {member.filename[-4:] for member in archive.members(opened)} == {".npy"}


def variables(data: bytes) -> Iterator[Variable]:
    files: list[tuple[Name, bytes]] = [((), data)]
    if archive.is_archive(data):
        with archive.opened(data) as opened:
            members = archive.members(opened)
            names = [tuple(member.filename[:-4].split("/")) for member in members]
            files = list(zip(names, archive.unpack(opened, members), strict=True))
    pickled = 0
    for name, content in files:
        if (array := _array(content)) is None:
            pickled += 1
        else:
            yield from array_variables(name, array)
    if pickled == len(files):
        cure = "Save plain arrays of numbers."
        raise Refusal(f"it holds pickled Python objects, which could run code and are never opened. {cure}")


def _array(content: bytes) -> np.ndarray | None:
    file = io.BytesIO(content)
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About headers that Python 2 wrote.
        shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        return None
    check_size(math.prod(shape), MAX_VALUES, "values")
    flat = np.frombuffer(content, dtype, math.prod(shape), file.tell())
    return flat.reshape(shape, order="F" if by_column else "C")

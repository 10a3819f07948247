"""The story laws on their own: a path of drifts in, the restoring forces out."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.structures.kernel.backbone import backbone_tables
from abcsubsim.structures.kernel.layout import COLUMNS
from abcsubsim.structures.kernel.tracing import follow_path
from abcsubsim.structures.laws import DAMPING_PARAMETERS, LAWS, PARAMETERS


def parameters_of(law: str) -> tuple[str, ...]:
    if law not in LAWS:
        raise InputError(f"there is no law {law!r}: choose from {', '.join(LAWS)}")
    return LAWS[law] + DAMPING_PARAMETERS


def default_parameters(law: str, given: Collection[str]) -> Floats:
    """A row of the kernel's parameter columns, with NaN where a value must still be given."""
    known = parameters_of(law)
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"the {law} law has no parameter {unknown[0]!r}: it takes {', '.join(known)}")
    return np.array([PARAMETERS[name].default if name in known else 0.0 for name in COLUMNS], dtype=float)


def tables_for(law: str) -> Floats:
    return backbone_tables() if law == "masing" else np.zeros((1, 1))


def trace(law: str, parameters: Mapping[str, float], drifts: ArrayLike) -> Floats:
    """The restoring force at each drift, for a story that starts at rest and moves straight between them."""
    row = default_parameters(law, parameters)
    for name, value in parameters.items():
        row[COLUMNS.index(name)] = value
    if wrong := [name for name, value in zip(COLUMNS, row, strict=True) if not 0 <= value < np.inf]:
        raise InputError(f"the {law} law needs a finite value, not below 0, for {', '.join(wrong)}")
    return follow_path(law, row, np.array(drifts, dtype=float), tables_for(law))

"""A displacement that is imposed on one specimen."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.study.data_files import DataFiles
from abcsubsim.study.events import Excitation
from abcsubsim.study.keys.study import StudySpec
from abcsubsim.study.observations import Readings, read_event

if TYPE_CHECKING:
    from abcsubsim.structures.specimen import Specimen


def read_specimen(study: StudySpec, name: str) -> Readings:
    return read_event(study, name, DataFiles(study.source, counts_rows=True))


def build_specimen(model: dict[str, Any], excitation: Excitation, times: Floats) -> "Specimen":
    from abcsubsim.structures.specimen import Specimen  # Numba, which a user's simulator may not need

    rows = np.rint(times / excitation.dt).astype(np.int64)
    if np.abs(times / excitation.dt - rows).max() > 0.01:
        raise InputError("the force must be measured at the displacement's own samples, with no delay")
    return Specimen(law=model["law"], path=excitation.values, rows=rows, fixed=model["fixed"])

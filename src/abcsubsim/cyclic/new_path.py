"""A path for `predict` to impose on a fitted specimen: a column of displacements, with no clock."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abcsubsim.cyclic.columns import displacement_column
from abcsubsim.cyclic.reading import conversion
from abcsubsim.cyclic.screening.rows import row_numbers
from abcsubsim.errors import InputError
from abcsubsim.prediction.results import Band, Forecast, Prediction
from abcsubsim.records import Record, read_columns
from abcsubsim.study.events import DISPLACEMENT
from abcsubsim.study.specimens import SpecimenUnits


def read_new_path(
    file: Path, test: SpecimenUnits, channel: int | str | None, units: str | None, **options: Any
) -> Record:
    """In the study's units, from rest. A column that states no unit has the test's own."""
    table = read_columns(file, **options)
    column = table.column(channel or displacement_column(table), units=units)
    path, rows = (np.delete(each, list(column.labelled)) for each in (column.values, row_numbers(column)))
    if np.isnan(path).any():
        raise InputError(f"{file}: row {rows[np.isnan(path).argmax()]} has no displacement. Remove that row.")
    if column.unit and not test.units[0]:
        raise InputError(
            f"{file}: the path is in {column.unit}, but the test was fitted in its own units, which it does "
            "not state. Fit it again with --units, or give a path without a unit."
        )
    try:
        factor = conversion(column.unit, test.units[0]) if column.unit else 1.0
    except InputError:
        raise InputError(
            f"{file}: the path is in {column.unit}, and the test was in {test.units[0]}. Choose another "
            "column with --channel. For a ground motion, give --mass or --period."
        ) from None
    values = np.append(0.0, path * factor * test.factors[0])
    return Record(values, 1.0, quantity=DISPLACEMENT, unit="", name=column.name, notices=column.notices)


def in_the_tests_units(prediction: Prediction) -> Prediction:
    units, path = prediction.units, prediction.path
    assert units and path is not None

    def converted(forecast: Forecast) -> Forecast:
        bands = {
            replace(channel, unit=units.units[1]): Band(
                **{name: each / units.factors[1] for name, each in vars(band).items()}
            )
            for channel, band in forecast.bands.items()
        }
        return replace(forecast, bands=bands)

    return replace(
        prediction,
        average=converted(prediction.average),
        models=tuple(map(converted, prediction.models)),
        path=path / units.factors[0],
        units=replace(units, factors=(1.0, 1.0)),
    )

"""Each model's periods and damping ratios."""

from abcsubsim.prediction.periods import Mode, modes_of
from abcsubsim.reporting.markup.cells import Cell
from abcsubsim.reporting.markup.formatting import interval_text, listed
from abcsubsim.reporting.markup.page import Section
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.sections.context import Context

_MOST_MODES = 6


def periods_section(context: Context) -> Section:
    by_model = {model.name: modes_of(context.first_run(model), model) for model in context.models}
    modes = [mode for each in by_model.values() for mode in each]
    notes = [
        "The median, and the 95 % interval where three digits show it. These hold in small motions: a story "
        "that yields lengthens the periods, and its loops add to the damping."
    ]
    if without := [name for name, each in by_model.items() if not each]:
        notes.append(f"They are not known for {listed(without)}, whose simulator is the user's own.")
    if any(mode.number > _MOST_MODES for mode in modes):
        notes.append(f"These are the first {_MOST_MODES} modes; periods.csv has all.")
    if not all(mode.is_seen for mode in modes if mode.number <= _MOST_MODES):
        notes.append(
            "A mode that is not seen lies above the band of the data, and follows from the model alone."
        )
    by_event = any(mode.event for mode in modes)
    table = Table(
        columns=["Model", *["Event"] * by_event, "Mode", "Period (s)", "Frequency (Hz)", "Damping ratio (%)"],
        rows=[_cells(mode, by_event) for mode in modes if mode.number <= _MOST_MODES],
        caption="Modes of vibration",
        notes=notes,
        text_columns=1 + by_event,
        label=context.label,
    )
    return Section("Periods and damping", [table.to_html()] if modes else [])


def _cells(mode: Mode, by_event: bool) -> list[Cell]:
    frequency = [1 / period for period in reversed(mode.period)]
    intervals = (
        interval_text(*each) for each in (mode.period, frequency, [100 * each for each in mode.damping_ratio])
    )
    number = f"{mode.number}" + " (not seen)" * (not mode.is_seen)
    return [mode.model, *[mode.event or "all"] * by_event, number, *intervals]

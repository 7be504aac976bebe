"""A PK-PD model's exposures and effects."""

from collections.abc import Iterator

from pedsim.output import formats
from pedsim.output.table import Table
from pedsim.tasks.exposure import PATIENTS, PERCENTILES, Exposures


def exposure_tables(exposures: Exposures) -> Iterator[Table]:
    for model in dict.fromkeys(row.model for row in exposures.rows):
        rows = [row for row in exposures.rows if row.model == model]
        lines = [
            [
                f"{row.dose:g}",
                *map(formats.general, (row.typical, row.mean)),
                *(formats.general(each, 3) for each in row.percentiles.values()),
            ]
            for row in rows
        ]
        if rows[0].measured:
            lines.append(["As measured, with the assay's error"])
            lines += [
                [f"{row.dose:g}", "", "", *(formats.general(each, 3) for each in (row.measured or {}).values())]
                for row in rows
            ]
        title = f"{model}: steady-state {rows[0].exposure}" + (f" ({rows[0].unit})" if rows[0].unit else "")
        note = (
            "Typical is the patient of middle age and median weight. "
            f"Percentiles are of {PATIENTS:,} simulated patients."
        )
        yield Table(title, ["Dose", "Typical", "Mean", *(f"{percent}%" for percent in PERCENTILES)], lines, note=note)
        effects = [
            [f"{row.dose:g}", *map(formats.general, (row.effect, row.outcome_sd, row.adult_effect, row.nu))]
            for row in rows
        ]
        header = ["Dose", "Children's effect", "SD of outcomes", "Adults' effect", "ν = |difference|/√2"]
        yield Table(f"{model}: effect against no drug", header, effects).without_empty_columns(formats.NOTHING)


def exposure_view(exposures: Exposures) -> Iterator[Table | str]:
    yield exposures.design.name
    yield from exposure_tables(exposures)

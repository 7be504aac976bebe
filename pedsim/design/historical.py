"""Historical studies kept in CSV files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pedsim.design.csv_reader import Record, Table, missing_columns, read_table
from pedsim.design.explain import explain
from pedsim.design.spec.priors import STUDY_COLUMNS, STUDY_FORMS, Study
from pedsim.errors import InputError, Problem


def study_in(table: Table, record: Record, form: tuple[str, ...]) -> Study:
    values: dict[str, Any] = {column: table.number(record, column) for column in form}
    try:
        return Study.model_validate(values | {"study": record.cells.get("study") or None})
    except ValidationError as error:
        where = table.problem(record, "", "", "")
        located = (replace(p, file=where.file, line=where.line, context=where.context) for p in explain(error, Study))
        raise InputError(*located) from None


def read_studies(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """The studies, as a design file would list them, and any warnings."""
    table = read_table(path, STUDY_COLUMNS, ["study"])
    forms = [form for form in STUDY_FORMS if set(form) <= set(table.columns)]
    if not forms:
        raise missing_columns(table, STUDY_FORMS)
    if len(forms) > 1:
        cause = f"the columns describe studies in two ways: {', '.join(forms[0])}, and {', '.join(forms[1])}"
        raise InputError(table.problem(None, "", cause, "Keep one set of columns."))
    if not table.records:
        raise InputError(table.problem(None, "", "there are no studies under the header", "Add a row for each study."))
    studies: list[dict[str, Any]] = []
    problems: list[Problem] = []
    for record in table.records:
        if record.cells.get("study", "").lower().rstrip(":") in ("total", "totals", "sum", "overall"):
            cause = "this row looks like a total, which would count every patient twice"
            problems.append(table.problem(record, "study", cause, "Remove the row, or rename the study."))
        try:
            studies.append(study_in(table, record, forms[0]).model_dump(exclude_none=True))
        except InputError as error:
            problems.extend(error.problems)
    if problems:
        raise InputError(*problems[:20])
    unused = [column for column in table.columns if column not in ("study", *forms[0])]
    return studies, [f"{path.name}: the column '{column}' is not used." for column in unused]

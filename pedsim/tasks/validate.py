"""`validate`: everything that the other commands would build from a design, short of running it."""

from pedsim.design.design import Design
from pedsim.errors import InputError
from pedsim.priors.build import named_prior
from pedsim.tasks.calibration.stages import stage_problems
from pedsim.tasks.check import expectation_problems
from pedsim.tasks.run import Prepared, cautions_for, quietly


@quietly
def validate(design: Design) -> list[str]:
    """Returns the warnings. Raises `InputError`. A design that only lacks what `run` needs is valid, with a warning."""
    prepared: list[Prepared] = []
    lacking: dict[str, None] = {}
    for case in design.cases:
        with case.locating():
            for name in case.spec.priors:
                named_prior(case.spec, name)
        if missing := case.missing("size", "success", "scenarios"):
            lacking |= dict.fromkeys(missing)
        else:
            prepared.append(Prepared.of(case))
    if problems := expectation_problems(design) + stage_problems(design, design.cases[0].spec.calibrate):
        raise InputError(*problems)
    incomplete = [f"'pedsim run' would also need: {', '.join(lacking)}."] if lacking else []
    return cautions_for(design, prepared).texts() + incomplete

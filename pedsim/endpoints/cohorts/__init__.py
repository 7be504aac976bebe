"""The patients of a chunk of simulated trials, and their data at any look."""

from pedsim.endpoints.cohorts.base import Cohort
from pedsim.endpoints.cohorts.groups import GroupCohort
from pedsim.endpoints.cohorts.patients import PatientCohort
from pedsim.endpoints.cohorts.survival import SurvivalCohort
from pedsim.endpoints.conduct import Conduct
from pedsim.endpoints.truth import Truth


def cohort_type(conduct: Conduct, truth: Truth) -> type[Cohort]:
    """Sums are drawn group by group, unless it matters who each patient is or when they came."""
    if conduct.is_survival:
        return SurvivalCohort
    waiting_at_random = conduct.allocation.is_simple and conduct.follow_up > 0
    if conduct.arrivals_set_the_counts or waiting_at_random or truth.model is not None:
        return PatientCohort
    return GroupCohort

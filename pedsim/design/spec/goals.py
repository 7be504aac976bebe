"""What a design must achieve: calibration stages and expectations."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from pedsim.design.keywords import canonical_path
from pedsim.design.spec.fields import ONE_OR_MORE, Model, Name, NonNegative, Number, OpenProbability, Text, fault
from pedsim.design.spec.priors import RANGE
from pedsim.design.text import keyword
from pedsim.errors import dotted


def _metric_name(text: str) -> str:
    name, dot, arm = text.partition(".")
    return keyword(name) + dot + arm


Path = Annotated[Text, AfterValidator(lambda text: dotted(canonical_path(text)))]


class Selection(Model):
    """A metric, in the result rows that match."""

    scenario: Name
    metric: Annotated[Text, AfterValidator(_metric_name)]
    variant: Name | None = None
    settings: dict[str, Any] | None = Field(None, description="Values of the sweep, by path.")


class Requirement(Selection):
    at_most: Number | None = None
    at_least: Number | None = None
    confidence: Annotated[OpenProbability, Field(ge=0.5)] | None = Field(
        None, description="Make the one-sided confidence bound meet the limit, not just the estimate."
    )

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.given("at_most", "at_least"):
            raise fault("the requirement has no limit", "Add 'at_most' or 'at_least'.")
        return self


class Expectation(Selection):
    at_most: Number | None = None
    at_least: Number | None = None
    near: Number | None = None
    within: NonNegative | None = None
    source: Text | None = Field(None, description="Where the expected value comes from.")

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        given = self.given("at_most", "at_least", "near", "within")
        if given not in (["at_most"], ["at_least"], ["at_most", "at_least"], ["near", "within"]):
            cause = f"an expectation cannot be set by {' and '.join(given) or 'nothing'}"
            raise fault(cause, "Give 'at_most', 'at_least', or both 'near' and 'within'.")
        return self


class Stage(Model):
    """One step of a calibration."""

    tune: Annotated[list[Path], Field(min_length=1), ONE_OR_MORE] | None = None
    between: Annotated[list[Number], RANGE] | None = None
    grid: Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], Field(min_length=1)] | None = None
    set: dict[str, Any] | None = Field(None, description="Changes, as in a variant, for this stage only.")
    require: Annotated[list[Requirement], Field(min_length=1), ONE_OR_MORE]
    minimize: Selection | None = None
    maximize: Selection | None = None
    confidence: Annotated[OpenProbability, Field(ge=0.5)] | None = Field(
        None, description="The default 'confidence' of this stage's requirements."
    )

    @property
    def paths(self) -> list[str]:
        return self.tune or list(self.grid or {})

    @model_validator(mode="after")
    def _is_one_search(self) -> Self:
        if self.given("tune", "between", "grid") not in (["tune", "between"], ["grid"]):
            raise fault("a stage is either 'tune' with 'between', or 'grid'", "Give one of the two forms.")
        objectives = self.given("minimize", "maximize")
        if len(objectives) > 1:
            raise fault("a stage cannot both minimize and maximize", "Keep one.", "maximize")
        if self.tune and objectives:
            cause = f"'tune' finds the edge of the requirement, so '{objectives[0]}' has no use"
            raise fault(cause, "Remove it, or use 'grid'.", objectives[0])
        return self

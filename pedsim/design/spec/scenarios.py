"""The values that a scenario can give."""

import math
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, Tag, model_validator

from pedsim.design import limits
from pedsim.design.scalars import tidy
from pedsim.design.spec.fields import LIST, MAPPING, NUMBER, Model, Name, Number, Positive, fault, one_of, shape_of
from pedsim.design.spec.priors import PriorModel, PriorSpec


class Steps(Model):
    """A grid of values, both ends included."""

    start: Number = Field(alias="from")
    to: Number
    step: Positive

    @property
    def length(self) -> int:
        return math.floor((self.to - self.start) / self.step + 1e-9) + 1

    def values(self) -> list[float]:
        decimals = 12 - math.floor(math.log10(self.step))
        return [tidy(round(self.start + position * self.step, decimals)) for position in range(self.length)]

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if self.to < self.start:
            raise fault("'to' is below 'from'", "Swap them.", "to")
        if self.length > limits.RESULT_ROWS:
            raise fault(
                f"the grid passes the limit of {limits.RESULT_ROWS:,} result rows", "Use a larger step.", "step"
            )
        return self


def _form_of_value(value: Any) -> str:
    if isinstance(value, Steps) or (isinstance(value, dict) and {"from", "to", "step"} & set(value)):
        return ".steps"
    if isinstance(value, PriorModel) or (isinstance(value, dict) and "type" in value):
        return ".distribution"
    return shape_of(value)


_Number = Annotated[Number, NUMBER]
_List = Annotated[list[Number], Field(min_length=1), LIST]
_Steps = Annotated[Steps, Tag(".steps")]
_Distribution = Annotated[PriorSpec, Tag(".distribution")]
_GRID_FORMS = "a number, a list, {from, to, step}"

Grid = Annotated[_Number | _List | _Steps, one_of(_GRID_FORMS, _form_of_value)]
TrueValue = Annotated[
    _Number | _List | _Steps | _Distribution, one_of(f"{_GRID_FORMS}, or a distribution with a 'type'", _form_of_value)
]
TrueSd = Annotated[
    _Number | _List | _Steps | _Distribution | Annotated[dict[Name, Positive], MAPPING],
    one_of(f"{_GRID_FORMS}, a distribution, or one SD per arm by name", _form_of_value),
]


class ScenarioSpec(Model):
    """The truth: each arm's value by its name, or the control's value and the effect."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, TrueValue]

    effect: TrueValue | None = None
    sd: TrueSd | None = Field(None, description="The true SD of a normal endpoint.")
    pkpd: Name | None = Field(None, description="Draw patients from this model under 'pkpd'.")
    dose: dict[Name, Grid] | None = Field(None, description="Each arm's dose; an arm left out gets none.")

    @property
    def arm_values(self) -> dict[str, Any]:
        return self.__pydantic_extra__


def grid_values(value: Any) -> list[Any]:
    """The points of a grid; any other value is a grid of one."""
    if isinstance(value, Steps):
        return value.values()
    return value if isinstance(value, list) else [value]


def grid_length(value: Any) -> int:
    return value.length if isinstance(value, Steps) else len(grid_values(value))

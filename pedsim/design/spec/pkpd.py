"""A PK-PD model: who the patients are, what a dose does in them, and how they respond."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pedsim.design.spec.fields import (
    KEYWORD,
    MAPPING,
    NUMBER,
    WHOLE,
    Model,
    NonNegative,
    Number,
    Positive,
    Probability,
    Text,
    fault,
    one_of,
)


def _bare_number_is(key: str) -> BeforeValidator:
    def expand(value: Any) -> Any:
        return value if isinstance(value, dict | Model) else {key: value}

    return BeforeValidator(expand)


class AgeRange(Model):
    """Ages spread uniformly, in years."""

    start: NonNegative = Field(alias="from")
    to: Positive

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.to <= self.start:
            raise fault("'to' must be above 'from'", "Swap them, or give one age as a number.", "to")
        return self


class Weight(Model):
    """Log-normal body weight, in kg."""

    median: Positive | None = None
    for_age: Annotated[dict[NonNegative, Positive], Field(min_length=1)] | None = Field(
        None, description="Median weights by age, joined by straight lines."
    )
    cv: Probability = Field(0, description="The coefficient of variation at one age.")

    @model_validator(mode="after")
    def _has_one_median(self) -> Self:
        if len(self.given("median", "for_age")) != 1:
            raise fault("weight needs either 'median' or 'for_age'", "Give exactly one of them.")
        return self


class Population(Model):
    age: Annotated[Annotated[NonNegative, NUMBER] | Annotated[AgeRange, MAPPING], one_of("an age, or {from, to}")]
    weight: Annotated[Weight, _bare_number_is("median")]

    @property
    def ages(self) -> tuple[float, float]:
        return (self.age.start, self.age.to) if isinstance(self.age, AgeRange) else (self.age, self.age)

    @model_validator(mode="after")
    def _weights_cover_the_ages(self) -> Self:
        known = self.weight.for_age
        if known and not min(known) <= self.ages[0] <= self.ages[1] <= max(known):
            cause = f"'for_age' covers ages {min(known):g} to {max(known):g}, less than the population"
            raise fault(cause, "Add median weights at the youngest and oldest ages.", "weight")
        return self


class Allometry(Model):
    """Multiplies a parameter by (weight / reference) ^ exponent."""

    reference: Positive
    exponent: Number


class AgeTrend(Model):
    """Multiplies a parameter by exp(slope * (age - reference))."""

    reference: NonNegative
    slope: Number


class PkParameter(Model):
    typical: Positive
    weight: Allometry | None = None
    age: AgeTrend | None = None
    variance: Annotated[NonNegative, Field(le=10)] = Field(
        0, description="Of its log between patients (omega squared)."
    )


Parameter = Annotated[PkParameter, _bare_number_is("typical")]


class AssayError(Model):
    """The SDs of the error on a measured concentration."""

    proportional: Probability = 0
    additive: NonNegative = 0


class Kinetics(Model):
    compartments: Annotated[int, Field(ge=1, le=2), WHOLE]
    clearance: Parameter
    volume: Parameter = Field(description="Of the central compartment.")
    ka: Parameter = Field(description="The rate constant of first-order absorption.")
    k12: Parameter | None = None
    k21: Parameter | None = None
    q: Parameter | None = Field(None, description="Clearance between the compartments, in place of k12 and k21.")
    peripheral_volume: Parameter | None = None
    bioavailability: Annotated[Probability, Field(gt=0)] = 1
    error: AssayError | None = None

    @property
    def parameters(self) -> dict[str, PkParameter]:
        return {name: value for name, value in self if isinstance(value, PkParameter)}

    @model_validator(mode="after")
    def _suits_the_compartments(self) -> Self:
        given = self.given("k12", "k21", "q", "peripheral_volume")
        if self.compartments == 1 and given:
            raise fault(f"one compartment has no '{given[0]}'", "Remove it, or set compartments: 2.", given[0])
        if self.compartments == 2 and given not in (["k12", "k21"], ["q", "peripheral_volume"]):
            cause = f"two compartments need k12 and k21, or q and peripheral_volume; found {', '.join(given) or 'none'}"
            raise fault(cause, "Give one whole pair.")
        return self


class Dosing(Model):
    basis: Annotated[Literal["per_kg", "flat"], KEYWORD]
    interval: Positive = Field(description="The time between doses, in the kinetics' unit of time.")


class Response(Model):
    """The mean outcome at an exposure, and the SD of outcomes around it."""

    type: Annotated[Literal["linear", "emax"], KEYWORD]
    baseline: Number
    slope: Number | None = None
    emax: Number | None = None
    ec50: Positive | None = None
    hill: Positive | None = None
    sd: Positive | None = None

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        needed, allowed = (["slope"], []) if self.type == "linear" else (["emax", "ec50"], ["hill"])
        for key in needed:
            if not self.given(key):
                raise fault(f"the {self.type} response needs '{key}'", f"Add {key}.")
        for key in self.given("slope", "emax", "ec50", "hill"):
            if key not in needed + allowed:
                raise fault(f"the {self.type} response has no '{key}'", "Remove it.", key)
        return self


class Adults(Model):
    """The adults' typical exposure, and their response if it is not the children's."""

    exposure: Positive
    response: Response | None = None

    @model_validator(mode="after")
    def _has_no_sd(self) -> Self:
        if self.response and self.response.sd:
            raise fault("adults are not simulated, so their response takes no 'sd'", "Remove it.", "response")
        return self


class PkpdSpec(Model):
    population: Population
    kinetics: Kinetics
    dosing: Dosing
    exposure: Annotated[Literal["trough", "average"], KEYWORD] = Field(description="At steady state.")
    unit: Text | None = Field(None, description="The unit of concentration, for labels.")
    response: Response
    adults: Adults | None = None

    @model_validator(mode="after")
    def _response_has_an_sd(self) -> Self:
        if self.response.sd is None:
            raise fault("the response needs 'sd'", "Add the SD of outcomes around the model's mean.", "response")
        return self

"""The kinds of value that design files hold, and the base of every model."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator
from pydantic_core import PydanticCustomError

from pedsim.design import limits
from pedsim.design.scalars import WITH_COMMA, as_written, parse_number
from pedsim.design.text import keyword
from pedsim.design.yaml_reader import COMMA_MEND


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _null_is_left_out(cls, entries: Any) -> Any:
        if not isinstance(entries, dict):
            return entries
        return {key: value for key, value in entries.items() if value is not None or key not in cls.key_names()}

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]


def fault(cause: str, mend: str, key: str = "") -> PydanticCustomError:
    """An error in pedsim's own words. `key` points inside the model whose validator raises it."""
    return PydanticCustomError("pedsim", "invalid", {"cause": cause, "mend": mend, "key": key})


def shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "nothing" if value is None else f"'{as_written(value)[:60]}'"


def to_number(value: Any) -> int | float:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(value, str) and WITH_COMMA.fullmatch(value.strip()):
        raise fault(f"{shown(value)} has a decimal comma or a thousands comma", COMMA_MEND)
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise fault(f"a number is needed, not {shown(value)}", "Write a number such as 12, 0.5, 5e-1 or 50%.")
    if not abs(number) <= limits.MAGNITUDE or 0 < abs(number) < 1 / limits.MAGNITUDE:
        raise fault(f"{shown(value)} is outside the limits of 1e-30 to 1e30", "Check the value, or change the unit.")
    return number


def _to_whole(value: Any) -> int:
    number = to_number(value)
    if number != int(number):
        raise fault(f"a whole number is needed, not {shown(value)}", "Round it.")
    return int(number)


def probability_mend(number: float) -> str:
    if 1 < number <= 100:
        return f"If it is a percentage, write {number / 100:.10g} or {number:.10g}%."
    return "Give a value from 0 to 1. Decimals take a point, not a comma."


def _to_probability(value: Any) -> float:
    number = to_number(value)
    if not 0 <= number <= 1:
        raise fault(f"{as_written(value)} is not between 0 and 1", probability_mend(number))
    return number


def _to_text(value: Any) -> str:
    if value is None or isinstance(value, dict | list):
        raise fault(f"text is needed, not {shown(value)}", "Put quotes round text that holds brackets or ': '.")
    return as_written(value)


def _without_dots(name: str) -> str:
    if not name.strip():
        raise fault("a name cannot be empty", "Give it a name.")
    if "." in name:
        raise fault(f"the name '{name}' has a dot, which paths use", f"Call it '{name.replace('.', '_')}'.")
    return name


def to_keyword(value: Any) -> Any:
    return keyword(value).replace("-", "_").replace(" ", "_") if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Number = Annotated[float, BeforeValidator(to_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(to_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(to_number)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_to_probability)]
OpenProbability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_to_probability)]
WHOLE = BeforeValidator(_to_whole)
Count = Annotated[int, Field(ge=0), WHOLE]
PositiveCount = Annotated[int, Field(ge=1), WHOLE]
Text = Annotated[str, BeforeValidator(_to_text)]
Name = Annotated[str, BeforeValidator(_to_text), AfterValidator(_without_dots)]
KEYWORD = BeforeValidator(to_keyword)
ONE_OR_MORE = BeforeValidator(as_list)

# Pydantic puts a union's tag into an error's location. No key or name starts with a dot, so tags do.
NUMBER, LIST, MAPPING, WORD = Tag(".number"), Tag(".list"), Tag(".mapping"), Tag(".word")


def shape_of(value: Any) -> str:
    if isinstance(value, dict | BaseModel):
        return MAPPING.tag
    if isinstance(value, list):
        return LIST.tag
    is_word = isinstance(value, str) and parse_number(value) is None and not WITH_COMMA.fullmatch(value.strip())
    return WORD.tag if is_word else NUMBER.tag


def one_of(forms: str, choose: Callable[[Any], str] = shape_of) -> Discriminator:
    """Picks a union's member by the value's shape, so that a mistake gets one message and not one per member."""
    return Discriminator(choose, custom_error_type="form", custom_error_message=forms)

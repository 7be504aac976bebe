"""Where a sweep varies the size, the size that gives a usual power, against whatever else is swept."""

from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from pedsim.tasks.results import Row

POWERS = (0.8, 0.9)


@dataclass(frozen=True)
class SizeCurve:
    """`points` pairs each value at the path `against` with the count needed for each of `POWERS`, or None."""

    label: str
    path: str
    against: str | None
    points: list[tuple[Any, list[int | None]]]


def _needed(rows: list[Row], path: str, power: float) -> int | None:
    falling = sorted(rows, key=lambda row: -row.settings[path])
    enough = list(takewhile(lambda row: (row["success"] or 0) >= power, falling))
    return int(enough[-1].settings[path]) if enough else None


def size_curves(rows: list[Row]) -> list[SizeCurve]:
    """By variant and scenario with a benefit, if the sweep has `size` or `events` and at most one other path."""
    path = next((path for path in ("size", "events") if path in rows[0].settings), None)
    others = [other for other in rows[0].settings if other != path]
    if path is None or len(others) > 1 or not all(isinstance(row.settings[path], int | float) for row in rows):
        return []
    against = others[0] if others else None
    groups: dict[str, dict[str, list[Row]]] = {}
    for row in (row for row in rows if row.role == "effect"):
        label = row.scenario_label if row.variant == "base" else f"{row.variant}, {row.scenario_label}"
        groups.setdefault(label, {}).setdefault(repr(row.settings.get(against or "")), []).append(row)
    curves = [
        SizeCurve(
            label,
            path,
            against,
            [
                (each[0].settings.get(against or ""), [_needed(each, path, power) for power in POWERS])
                for each in by_value.values()
            ],
        )
        for label, by_value in groups.items()
    ]
    return curves if len({row.settings[path] for row in rows}) > 3 else []

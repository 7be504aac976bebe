"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DEFAULT_DESIGN = Path("design.yaml")
_SIMULATION, _COMPUTING = "Simulation", "Computing"

DesignFile = Annotated[Path, Argument(metavar="DESIGN", help="The design file.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="PATH=VALUE", help="Change a value, as in size=200. Repeat for more.")
]
Trials = Annotated[str | None, Option(metavar="N", help="Simulated trials for each row.", rich_help_panel=_SIMULATION)]
Seed = Annotated[str | None, Option(metavar="N", help="The random seed.", rich_help_panel=_SIMULATION)]
Engine = Annotated[str | None, Option(metavar="NAME", help="auto, exact or monte_carlo.", rich_help_panel=_SIMULATION)]
Workers = Annotated[
    int | None,
    Option(min=1, max=1024, metavar="N", help="Processes; one per core by default.", rich_help_panel=_COMPUTING),
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on this Dask scheduler, which you trust.", rich_help_panel=_COMPUTING),
]
Out = Annotated[Path | None, Option(metavar="FOLDER", help="Where to write; results/<design's name> by default.")]
OptionalOut = Annotated[Path | None, Option(metavar="FOLDER", help="Also write the JSON to this folder.")]
Json = Annotated[bool, Option("--json", help="Print only JSON, and write files only if --out is given.")]
Report = Annotated[bool, Option("--report", help="Also write report.html and its figures.")]
Variant = Annotated[str | None, Option(metavar="NAME", help="Use this variant, not the base design.")]

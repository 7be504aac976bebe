"""The distribution of exposure in a PK-PD model's patients."""

from collections.abc import Iterator

import numpy as np

from pedsim.design.spec.root import DesignSpec
from pedsim.output.figures.canvas import NEITHER, Canvas, Picture, plot, series
from pedsim.output.table import thinned
from pedsim.tasks.exposure import Exposures


def exposure_densities(exposures: Exposures, spec: DesignSpec) -> Iterator[Picture]:
    # A model in which patients do not differ has no distribution to draw.
    models = [
        name for name in dict.fromkeys(row.model for row in exposures.rows) if np.ptp(exposures.samples[name]) > 0
    ][:4]
    if not models:
        return
    canvas = Canvas(len(models))
    for panel, name in zip(canvas.panels, models, strict=True):
        rows, sample = thinned([row for row in exposures.rows if row.model == name], 4), exposures.samples[name]
        counts, edges = np.histogram(sample, np.linspace(0, np.quantile(sample, 0.99), 61))
        for position, row in enumerate(rows):
            density = counts / len(sample) / (row.dose * edges[1])
            plot(
                panel, row.dose * (edges[1:] + edges[:-1]) / 2, density, f"dose {row.dose:g}", **series(position, False)
            )
        if adults := spec.pkpd[name].adults:
            panel.axvline(adults.exposure, color=NEITHER, linewidth=0.9, gid="adults")
        canvas.label(
            panel, f"Steady-state {rows[0].exposure}" + f" ({rows[0].unit})" * bool(rows[0].unit), "Density", name
        )
    yield canvas.finish("exposure", "Exposure in the simulated patients.")

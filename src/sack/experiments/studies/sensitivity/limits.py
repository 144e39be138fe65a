"""How fast a robot's references may be before they ask for more input than it has."""

import numpy as np

from sack.config.schema import Settings
from sack.experiments.scenario import build_scenario

CHECKED_STEPS = 200  # along each reference


def is_within_limits(settings: Settings) -> bool:
    """Whether the nominal plant can follow the course's references, by the input that best gives each next state."""
    scenario = build_scenario(settings, seed=0)
    plant = scenario.plants[0].nominal()
    low, high = plant.input_bounds
    middle = (low + high) / 2
    for reference in scenario.references:
        for k in np.unique(np.linspace(0, scenario.steps - 2, CHECKED_STEPS).astype(int)):
            following, _, gain = plant.linearise(reference[k], middle)
            needed = middle + np.linalg.lstsq(gain, reference[k + 1] - following)[0]
            if not ((low <= needed) & (needed <= high)).all():
                return False
    return True

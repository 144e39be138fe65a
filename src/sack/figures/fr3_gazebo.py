"""Fig. 8, from the runs in Gazebo."""

from sack.experiments.results import Results
from sack.experiments.studies.gazebo.layout import FR3_TWIN
from sack.figures import fr3_corridor
from sack.figures.style import Drawing


def draw(results: Results) -> Drawing:
    return fr3_corridor.draw(results, FR3_TWIN)

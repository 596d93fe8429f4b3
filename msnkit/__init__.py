"""Place multistatic sonar sensors, with a proof of how close to the best the layout is."""

from msnkit.arrays import Floats, Ints
from msnkit.errors import InputError, MsnkitError, PluginError, PluginWarning
from msnkit.interfaces import (
    LowerBoundMethod,
    Objective,
    Progress,
    SearchView,
    SensorModel,
    SplitRule,
    Termination,
)
from msnkit.registry import hookimpl
from msnkit.scenario import Scenario
from msnkit.methods.clusters import Clusters, clusters
from msnkit.result import Evaluation, Result
from msnkit.solver.assembly import DiBS, evaluate
from msnkit.solver.front import solve

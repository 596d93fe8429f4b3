"""Place multistatic sonar sensors, with a proof of how close to the best the layout is."""

import importlib
from typing import TYPE_CHECKING

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.loss_field import LossField
from msnkit.errors import InputError, InputWarning, MsnkitError, PluginError, PluginWarning
from msnkit.files.curves import CurveTable, Quantity, TableFile
from msnkit.files.features import Features, InputFile
from msnkit.files.fields import read_field
from msnkit.files.loading import load_scenario
from msnkit.files.reading import read_points
from msnkit.questions.clusters import clusters
from msnkit.questions.evaluate import evaluate
from msnkit.questions.score import score
from msnkit.questions.solve import solve
from msnkit.questions.solver import DiBS
from msnkit.results.clusters import Clusters
from msnkit.results.records import BudgetResult, CheapestResult, Evaluation, RequirementResult, Result
from msnkit.scenario import Scenario
from msnkit.strategies.interfaces import (
    LossModel,
    LowerBoundMethod,
    Method,
    Objective,
    Pair,
    PairModel,
    Progress,
    SearchView,
    SensorModel,
    SplitRule,
    Termination,
)
from msnkit.strategies.problem import Problem, Trial
from msnkit.strategies.propagation import Propagation, Radial
from msnkit.strategies.registry import hookimpl
from msnkit.views.saving import plot, save

if TYPE_CHECKING:
    from msnkit.checker.verdict import Verification
    from msnkit.propagating.propagate import propagate
    from msnkit.questions.verify import verify
    from msnkit.sweeps.runner import sweep

    __version__: str

__all__ = [
    "BudgetResult",
    "CheapestResult",
    "Clusters",
    "CurveTable",
    "DiBS",
    "Evaluation",
    "Features",
    "Floats",
    "InputError",
    "InputFile",
    "InputWarning",
    "Ints",
    "LossField",
    "LossModel",
    "LowerBoundMethod",
    "Method",
    "MsnkitError",
    "Objective",
    "Pair",
    "PairModel",
    "PluginError",
    "PluginWarning",
    "Problem",
    "Progress",
    "Propagation",
    "Quantity",
    "Radial",
    "RequirementResult",
    "Result",
    "Scenario",
    "SearchView",
    "SensorModel",
    "SplitRule",
    "TableFile",
    "Termination",
    "Trial",
    "Verification",
    "clusters",
    "evaluate",
    "hookimpl",
    "load_scenario",
    "plot",
    "propagate",
    "read_field",
    "read_points",
    "save",
    "score",
    "solve",
    "sweep",
    "verify",
]
#: Process pools and PROJ are slow to import, and every small solve would pay for them.
_ON_DEMAND = {"sweep": "sweeps.runner", "verify": "questions.verify", "Verification": "checker.verdict"}
_ON_DEMAND["propagate"] = "propagating.propagate"


def __getattr__(name: str) -> object:
    if name in _ON_DEMAND:
        return getattr(importlib.import_module(f"msnkit.{_ON_DEMAND[name]}"), name)
    if name == "__version__":  # Looked up on demand, since that searches the installed packages.
        from importlib import metadata

        return metadata.version("msnkit")
    raise AttributeError(f"module 'msnkit' has no attribute {name!r}")

"""Choose how the hazard that a new sensor adds is bounded, from the properties that hold."""

import attrs
import numpy as np

from msnkit.basics.arrays import Ints
from msnkit.basics.validation import LARGEST
from msnkit.detection.laws.radial import Radial
from msnkit.detection.properties import Property
from msnkit.dibs.added import AddedHazard, AudibleSum, Discs, PartnerSum
from msnkit.dibs.formula_sums import FormulaSum, NearAndFarSum, one_table_serves
from msnkit.dibs.lookup import Table
from msnkit.dibs.partners import Partners
from msnkit.geometry.plane import diagonal
from msnkit.run.run import Run
from msnkit.scenario import Layout

#: A table repays its making from this many partners, and this many target-partner pairs.
_TABLE_PARTNERS, _TABLE_PAIRS = 5, 1500


@attrs.frozen
class Stages:
    """Two bounds on one new sensor's hazard: the tightest, and the quickest. They may be the same."""

    exact: AddedHazard
    quick: AddedHazard

    @property
    def table(self) -> Table | None:
        return self.quick if isinstance(self.quick, Table) else None


def stages_for(run: Run, kind: int, fixed: Layout, places: Ints | None = None) -> Stages | None:
    """Return the stages for a new sensor, or None if none of `fixed` pairs with it. Each kind's latest is kept."""
    question = run.question
    partners = Partners(question.detector, fixed, kind, places)
    if not len(partners):
        return None
    kept = question.memo.setdefault(Stages, {})
    if kept.get(kind, (None,))[0] != partners.key:
        kept.pop(kind, None)  # Before the next is built, as one may fill a gigabyte.
        kept[kind] = partners.key, _choose(run, partners)
    found: Stages = kept[kind][1]
    return found


def _choose(run: Run, partners: Partners) -> Stages:
    detector, space = run.question.detector, run.question.space
    exact: AddedHazard
    large = len(partners) >= _TABLE_PARTNERS and len(partners) * len(detector.looks) >= _TABLE_PAIRS
    if not isinstance(detector.law, Radial):
        exact = FormulaSum(partners, space)
        tabled = run.rules.tuned and large and one_table_serves(partners)
        return Stages(exact, NearAndFarSum(partners, space, run.rules.gap) if tabled else exact)
    if not detector.keeps(Property.DISTANCE_ALONE):
        exact = AudibleSum(partners, space)
        return Stages(exact, exact)
    if detector.law.step:
        exact = Discs(partners)
        return Stages(exact, exact)
    exact = PartnerSum(partners)
    field, root = space.plane.box, space.root
    if not (run.rules.tuned and large and diagonal(field) > detector.scenario.scale / LARGEST):
        return Stages(exact, exact)
    span = np.maximum(root[2:], field[2:]) - np.minimum(root[:2], field[:2])
    return Stages(exact, Table(partners, diagonal(field), float(span @ span), run.rules.gap))

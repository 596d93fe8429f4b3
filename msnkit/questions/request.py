"""Which sensors a run is asked to add, and whether they could detect anything."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from msnkit.basics import validation
from msnkit.errors import InputError
from msnkit.scenario import RECEIVER, SOURCE, Scenario

#: The most sensors that one run places. A network of so many already has 62,500 pairs.
MOST_SENSORS = 500


def new_kinds(
    scenario: Scenario,
    *,
    add_sources: int | None = None,
    add_receivers: int = 0,
    add: Mapping[str, int] | None = None,
) -> list[int]:
    """Return the kind of each new sensor, in order of kind. The default is one source."""
    add_receivers = validation.count("`add_receivers`", add_receivers)
    if scenario.ranges is not None:
        if add_sources or add_receivers or (add_sources is None and not add):
            raise InputError(f'With buoy types, say what to place, as in `add={{"{scenario.kind_names[0]}": 1}}`.')
        counts = {scenario.kind(name): validation.count(f"The count of {name}", n) for name, n in (add or {}).items()}
    elif add:
        raise InputError("`add` needs `ranges`. Without buoy types, use `add_sources` and `add_receivers`.")
    elif add_sources is None:
        counts = {SOURCE: 0 if add_receivers else 1, RECEIVER: add_receivers}
    else:
        counts = {SOURCE: validation.count("`add_sources`", add_sources), RECEIVER: add_receivers}
    if sum(counts.values()) > MOST_SENSORS:
        raise InputError(f"One run places at most {MOST_SENSORS} sensors, not {sum(counts.values()):,}.")
    kinds = [kind for kind, number in sorted(counts.items()) for _ in range(number)]
    _check_pairs(scenario, kinds)
    return kinds


def counts_of(scenario: Scenario, kinds: list[int]) -> dict[str, Any]:
    """Return the arguments of `solve` that ask for these sensors."""
    if scenario.ranges is None:
        return {"add_sources": kinds.count(SOURCE), "add_receivers": kinds.count(RECEIVER)}
    return {"add": {scenario.kind_names[kind]: kinds.count(kind) for kind in kinds}}


def _check_pairs(scenario: Scenario, kinds: list[int]) -> None:
    """Refuse sensors that could detect nothing for want of a partner."""
    present = sorted({*kinds, *scenario.deployed.kinds.tolist()})
    pairs = scenario.pair_ranges > 0
    if scenario.ranges is None:
        for kind, name in ((RECEIVER, "receivers"), (SOURCE, "sources")):
            if kind not in present:
                raise InputError(
                    f"There are no {name}, so nothing can be detected. Give the deployed ones (`{name}`), "
                    f"or have solve place some (`add_{name}=N`)."
                )
    for kind in set(kinds):
        if not (pairs[kind, present].any() or pairs[present, kind].any()):
            raise InputError(
                f"A buoy of type {scenario.kind_names[kind]!r} pairs with no other here, new or deployed. "
                "Add a type that the ranges pair it with."
            )
    if not pairs[np.ix_(present, present)].any():
        raise InputError(
            "No two of the buoys (`sensors`) form a pair that the ranges list, so nothing can be detected."
        )

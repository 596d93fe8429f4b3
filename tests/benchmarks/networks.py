"""Sources and receivers together: auto against MSN-NLP and differential evolution, 10 seconds each."""

import peers
from common import Targets, heading, instance, row

import msnkit

targets = Targets()
heading("Mean probability after 10 s", "targets", "sensors", "instance", "auto", "nlp", "evolution", "upper bound")
ratios = {"nlp": [], "evolution": []}
for size, sources, receivers in ((20, 1, 3), (40, 2, 6), (120, 3, 12)):
    for seed in range(3):
        scenario = instance(0, size, seed)
        auto, nlp = (
            msnkit.solve(scenario, add_sources=sources, add_receivers=receivers, method=method, time_limit=10)
            for method in ("auto", "nlp")
        )
        evolved = peers.network_evolution(scenario.targets, sources, receivers, 10)[0]
        row(
            size,
            f"{sources} + {receivers}",
            seed,
            *(f"{v:.6f}" for v in (auto.value, nlp.value, evolved)),
            auto.upper_bound,
        )
        ratios["nlp"].append(auto.value / nlp.value)
        ratios["evolution"].append(auto.value / evolved)
for name, found in ratios.items():
    # Two runs that find the same optimum differ by what printing its positions may cost, which is 1e-9.
    targets.at_most(f"auto's shortfall against {name}, worst instance", max(0, 1 - min(found)), 1e-9)
targets.at_least("auto over evolution at 120 targets, worst instance", min(ratios["evolution"][-3:]), 1.1)
targets.finish()

"""How far the report rounds positions."""

import msnkit
from msnkit.views.report.positions import in_minutes


def test_minutes_never_score_above_the_bound(write):
    write("t.csv", "lon,lat\n3.2,56.5\n")
    write("r.csv", "lon,lat\n3.2,56.51\n")
    for metres in range(900, 908):  # About half of these round into the stand-off.
        scenario = msnkit.load_scenario(targets="t.csv", receivers="r.csv", rho0="2km", standoff=f"{metres}m")
        result = msnkit.solve(scenario, model="exponential", gap=1e-5)
        assert 0.999 * result.value <= in_minutes(result).value <= result.upper_bound

import pytest
from benches import Client


@pytest.fixture
def bench(write):
    """An empty workbench, and a fresh working folder."""
    pytest.importorskip("uvicorn", reason="the serve extra is not installed")
    from msnkit.workbench.server import serving

    with serving({}) as address:
        yield Client(address)


@pytest.fixture
def plain(bench):
    """Three targets and two receivers in plain x and y."""
    bench.upload("targets.csv", "id,x,y\nA,0,0\nB,4,0\nC,4,3", "targets")
    bench.upload("receivers.csv", "x,y\n1,0\n4,1", "receivers")
    bench.set(rho0=1.5)
    return bench

import numpy as np
import pytest

import msnkit
from msnkit.files.profiles import extended, read_profile

pytest.importorskip("gsw", reason="the propagation extra is not installed")
DEPTHS = np.arange(1.0, 101)
SPEEDS = 1500 - 10 * np.tanh((DEPTHS - 40) / 8)


@pytest.fixture
def read(write):
    def read(text, columns=None, name="cast.csv"):
        notes = []
        return read_profile(write(name, text), columns, notes), " ".join(notes)

    return read


def table(*columns, header="depth,sound speed"):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def mackenzie(t, s, d):
    """The nine-term equation of 1981, which is good to about 0.3 m/s."""
    heat = 1448.96 + 4.591 * t - 5.304e-2 * t**2 + 2.374e-4 * t**3
    return heat + (1.34 - 1.025e-2 * t) * (s - 35) + 1.63e-2 * d + 1.675e-7 * d**2 - 7.139e-13 * t * d**3


@pytest.mark.parametrize(
    "text",
    [
        "0 1500\n100 1490",
        "z,c\n0,1500\n-100,1490",
        "Sound Velocity (m/s);Depth (m)\n1490,0;100\n1500,0;0",
        "depth (ft),sound speed (ft/s)\n0,4921.26\n328.084,4888.45",
        "depth,speed\nkm,km/s\n0,1.5\n0.1,1.49",
        "Pressure (dbar),SV\n0,1500\n100.83,1490",
        "Pressure [dBar],SV\n0,1500\n100.83,1490",
        "pressure (kPa),SV\n0,1500\n1008.3,1490",
        "% Cast 1\n% \nPressure,Depth,Temperature,Salinity,Sound velocity\n0,0,1,35,1500\n101,100,1,35,1490",
        "depth,svel\n0,1500\n0,1500\n20,-9999\n30,\n-999,1495\n50,NaN\n100,1490",
    ],
)
def test_forms(read, text):
    assert read(text)[0] == pytest.approx(np.array([(0, 1500), (100, 1490)]), abs=0.02)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("depth,temperature,salinity\n0,20,36\n1000,5,34", None),
        ("Depth (m),Temp (°F),Sal (PSU)\n0,68,36\n1000,41,34", None),
        ("depth,T,S\n0,68°F,36\n1000,278.15K,34", None),
        ("PRES,TEMP,TEMP_QC,PSAL,PSAL_QC\n0,20,1,36,1\n1010.6,5,1,34,1", None),
        ("a,b,sound speed,d\n0,20,1400,36\n1010.6,5,1400,34", "pressure=a,temperature=b,salinity=4"),
    ],
)
def test_temperature_and_salinity(read, text, columns):
    wanted = np.array([(0, mackenzie(20, 36, 0)), (1000, mackenzie(5, 34, 1000))])
    assert read(text, columns)[0] == pytest.approx(wanted, abs=0.4)


def test_sea_bird(read):
    names = ["prDM: Pressure, Digiquartz [db]", "t090C: Temperature [ITS-90, deg C]"]
    names += ["t190C: Temperature, 2 [ITS-90, deg C]", "depSM: Depth [salt water, m], lat = 45"]
    names += [
        "potemp090C: Potential Temperature [ITS-90, deg C]",
        "sal00: Salinity, Practical [PSU]",
        "flag:  0.000e+00",
    ]
    head = "* Sea-Bird SBE 9\n" + "".join(f"# name {i} = {name}\n" for i, name in enumerate(names)) + "# x\n" * 99
    rows = " 2.017 20 9 2.000 1 36 0\n 50.4 -9.990e-29 9 50.000 1 35 0\n 1010.6 5 9 1000.000 1 34 0\n"
    wanted = np.array([(2, mackenzie(20, 36, 2)), (1000, mackenzie(5, 34, 1000))])
    assert read(f"{head}*END*\n{rows}", name="cast.cnv")[0] == pytest.approx(wanted, abs=0.4)
    with pytest.raises(msnkit.InputError, match=r"^cast.cnv, row 111: .* temperature '55'"):
        read(f"{head}*END*\n{rows.replace(' 5 ', ' 55 ')}", name="cast.cnv")


def test_a_real_cast_agrees_with_its_own_temperatures(data):
    file = data / "loss/castaway_data.csv"
    own, computed = (read_profile(file, columns, []) for columns in (None, "pressure=1,temperature=3"))
    assert own[-1] == pytest.approx((41.7, 1511.78), abs=0.15)
    assert np.interp(own[:, 0], *computed.T) == pytest.approx(own[:, 1], abs=0.2)


def test_only_the_way_down_counts_but_any_order_will_do(read):
    wanted = np.column_stack([DEPTHS, SPEEDS])
    both, notes = read(table([-0.2, 0.1, *DEPTHS, *DEPTHS[::-1] - 0.5], [0, 340, *SPEEDS, *SPEEDS[::-1] + 2]))
    assert both == pytest.approx(wanted)
    assert "Only the way down" in notes
    assert "Warning" not in notes
    for order in (np.arange(100)[::-1], np.random.default_rng(0).permutation(100)):
        assert read(table(DEPTHS[order], SPEEDS[order]))[0] == pytest.approx(wanted)


@pytest.mark.parametrize(("rows", "value"), [([20], 1530), ([70, 71], 1470), ([99], 1520), ([5], 15)])
def test_spikes_go(read, rows, value):
    profile, notes = read(table(DEPTHS, np.where(np.isin(np.arange(100), rows), value, SPEEDS)))
    assert profile[:, 0].tolist() == np.delete(DEPTHS, rows).tolist()
    assert "Warning" in notes


def test_a_sharp_layer_stays_and_several_casts_are_doubted(read):
    assert len(read(table([0, 10, 20, 40, 60, 900], [1525, 1505, 1512, 1490, 1480, 1495]))[0]) == 6
    assert "several casts" in read(table([0, 50, 0, 50], [1500, 1490, 1510, 1490]))[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,speed\n0,4921\n100,4888", "row 2: .* '4921'.*put its unit"),
        ("depth,speed\n0,1500\n50,149.5\n100,1490", "row 3"),
        ("depth,speed\n0,1500\n-50,1495\n100,1490\n200,1490", "row 3: the depth '-50'"),
        ("depth,speed\n0,1500\n50,oops\n100,1490", "'oops'"),
        ("depth,speed\n0,1500", "fewer than two"),
        ("1500,0\n1490,100", "row 1: .* '0'"),
        ("depth,temperature\n0,12\n50,8", "no salinity"),
        ("depth,temperature,salinity\n0,68,35\n50,50,35", "temperature '68'"),
        ("depth,temperature,salinity\n0,12,35000\n50,8,35000", "salinity '35000'"),
        ("depth,speed 1,speed 2\n0,1500,1501\n9,1500,1501", "profile_columns"),
        ("pressure (atm),speed\n0,1500\n9,1490", "atm"),
        (table(DEPTHS, SPEEDS / 0.3048), "row 2"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(msnkit.InputError, match=message):
        read(text)


def test_a_short_profile_is_extended_by_pressure_alone():
    notes = []
    profile = extended(np.array([(2, 1500), (100, mackenzie(4, 35, 100))]), 2000, notes)
    assert profile[[0, -1]] == pytest.approx(np.array([(0, 1500), (2000, mackenzie(4, 35, 2000))]), abs=0.5)
    assert notes[0].startswith("Warning: The profile ends at 100 m, and the sea goes down to 2000 m")

"""Tables of target strength by aspect."""

import numpy as np
import pytest
from msnkit_plugins.sonar_tables import read_aspect

import msnkit


@pytest.mark.parametrize(
    "text",
    [
        "angle,gain\n0,-5\n90,10\n180,-3\n",
        "```csv\nangle,gain\n0,-5\n90,10\n180,-3\n```\n",
        "Target strength (dB);Aspect (\u00b0)\n-3,0;180\n10;90\n-5;0\n",
        "0\u00b0,-5\n90\u00b0,10 dB\n180\u00b0,-3\n",
        "bearing,ts\n0,-5\n90,10\n180,-3\n270,10\n360,-5\n",
        "bearing,dB\n-180,-3\n-90,10\n0,-5\n90,10\n180,-3\n",
        "theta,ts\nrad,dB\n0,-5\n1.5708,10\n3.1416,-3\n4.71,10\n6.28,-5\n",
    ],
)
def test_spellings(write, text):
    angles, gains = read_aspect(write("aspect.csv", text))
    assert angles == pytest.approx([0, np.pi / 2, np.pi], abs=1e-4)
    assert (angles[-1], gains.tolist()) == (np.pi, [-5, 10, -3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("angle,gain\n0,0\n90,10\n180,0\n270,7\n", "row 5.*Port and starboard"),
        ("angle,gain\n0,0\n90,10\n180,0\n300,0\n", "row 5.*Port and starboard"),
        ("angle,gain\n0,0\n1.57,10\n3.14,0\n", "probably radians"),
        ("angle,gain\n0,0\n90,10\n", "up to 180"),
        ("angle,gain\n90,0\n180,10\n", "from 0"),
        ("angle (rad),gain\n0,0\n180,10\n", "whole turn"),
        ("angle (mils),gain\n0,0\n180,10\n", "mils"),
        ("angle,gain\n0,0\n90,\n180,0\n", "row 3: the gain"),
        ("angle,ts_a,ts_b\n0,0,0\n180,0,0\n", "ts_a, ts_b"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(msnkit.InputError, match=message):
        read_aspect(write("aspect.csv", text))

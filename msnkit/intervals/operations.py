"""Which rule serves which of NumPy's and SciPy's functions. Whatever is not here is refused."""

import math
import sys

import numpy as np

from msnkit.intervals import rules
from msnkit.intervals.rules import Ends, Rule, monotone

_RISING = (np.exp, np.exp2, np.expm1, np.cbrt, np.arctan, np.sinh, np.tanh, np.arcsinh)
_ORDER_KEEPING = (np.add, np.positive, np.sign, np.floor, np.ceil, np.rint)
_ANGLE_UNITS = (np.radians, np.deg2rad, np.degrees, np.rad2deg)

#: Results that are doubtful wherever an operand is.
_NUMERIC: dict[np.ufunc, Rule] = {
    **{function: monotone(function) for function in _RISING},
    **{function: rules.keeps_order(function) for function in _ORDER_KEEPING + _ANGLE_UNITS},
    **{function: monotone(function, 0.0) for function in (np.log, np.log2, np.log10)},
    **{function: rules.soft_maximum(function) for function in (np.logaddexp, np.logaddexp2)},
    **{function: rules.choice(function) for function in (np.minimum, np.maximum)},
    np.log1p: monotone(np.log1p, -1.0),
    np.negative: rules.negative,
    np.subtract: rules.subtract,
    np.multiply: rules.multiply,
    np.true_divide: rules.divide,
    np.reciprocal: lambda a: rules.divide(Ends(1.0, 1.0), a),
    np.absolute: rules.absolute,
    np.fabs: rules.absolute,
    np.square: rules.square,
    np.sqrt: rules.sqrt,
    np.power: rules.power,
    np.float_power: rules.power,
    np.hypot: rules.hypot,
    np.sin: rules.wave(np.sin, math.pi / 2),
    np.cos: rules.wave(np.cos, 0.0),
    np.tan: rules.tan,
    np.arcsin: monotone(np.arcsin, -1.0, 1.0),
    np.arccos: monotone(np.arccos, -1.0, 1.0, rises=False),
    np.arctan2: rules.arctan2,
    np.cosh: lambda a: monotone(np.cosh)(rules.absolute(a)),
    np.arccosh: monotone(np.arccosh, 1.0),
    np.arctanh: monotone(np.arctanh, -1.0, 1.0),
}
#: Conditions, which take account of any doubt themselves.
CONDITIONS: dict[np.ufunc, Rule] = {
    np.less: rules.below(np.less),
    np.less_equal: rules.below(np.less_equal),
    np.greater: lambda a, b: rules.below(np.less)(b, a),
    np.greater_equal: lambda a, b: rules.below(np.less_equal)(b, a),
    np.equal: rules.equal,
    np.not_equal: lambda a, b: rules.negation(rules.equal(a, b)),
    np.logical_not: rules.negation,
    np.invert: rules.negation,
    np.logical_and: rules.connective(np.logical_and),
    np.bitwise_and: rules.connective(np.logical_and),
    np.logical_or: rules.connective(np.logical_or),
    np.bitwise_or: rules.connective(np.logical_or),
}
#: From scipy.special, which is slow to import and so goes by name: whether each rises. All take any number.
_SPECIAL = {"ndtr": True, "log_ndtr": True, "erf": True, "erfc": False, "expit": True, "log_expit": True, "exp10": True}


def numeric_rule(function: np.ufunc) -> Rule | None:
    name = function.__name__
    if name in _SPECIAL and function is getattr(sys.modules.get("scipy.special"), name, None):
        return monotone(function, rises=_SPECIAL[name])
    return _NUMERIC.get(function)

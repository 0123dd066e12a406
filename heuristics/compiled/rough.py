"""Powers and logarithms of 2 in single precision, good to about 1e-5. Unlike the library's, they vectorise."""

import numpy as np

from heuristics.compiled.jit import inlined

_FRACTION_BITS, _BIAS = np.int32(23), np.int32(127)  # of a number in single precision
_ROOT_HALF = np.float32(0.5**0.5).view(np.int32)
_LEAST_POWER = np.float32(-100)
_LN2, _ONE, _HALF = np.float32(np.log(2)), np.float32(1), np.float32(0.5)
_THIRD, _QUARTER, _FIFTH = np.float32(1 / 3), np.float32(1 / 4), np.float32(1 / 5)


@inlined
def exp2(power: np.float32) -> np.float32:
    """2 to a power of at most 127. Below -100 it is 0. The power's fraction goes through a Taylor series."""
    kept = power if power > _LEAST_POWER else _LEAST_POWER
    whole = np.floor(kept + _HALF)
    x = (kept - whole) * _LN2
    series = _ONE + x * (_ONE + x * _HALF * (_ONE + x * _THIRD * (_ONE + x * _QUARTER * (_ONE + x * _FIFTH))))
    scale = np.int32((np.int32(whole) + _BIAS) << _FRACTION_BITS).view(np.float32)
    return np.float32(series * scale) if power > _LEAST_POWER else np.float32(0)


@inlined
def log2(number: np.float32) -> np.float32:
    """The logarithm of a number above 0: its exponent, and the series of artanh for a mantissa near 1."""
    bits = np.float32(number).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> _FRACTION_BITS)
    mantissa = np.int32(bits - np.int32(exponent << _FRACTION_BITS)).view(np.float32)
    x = (mantissa - _ONE) / (mantissa + _ONE)
    return np.float32(np.float32(exponent) + (x + x) * (_ONE + x * x * (_THIRD + x * x * _FIFTH)) / _LN2)

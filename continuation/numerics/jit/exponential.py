"""The exponential function in lanes, to within one unit in the last place (Cody and Waite 1980).

Standard C has none for vectors, and to call it lane by lane would take a tenth of a cycle's time.
"""

import math

from continuation.numerics.jit.compiling import kernel
from continuation.numerics.jit.lanes import Number, larger, power_of_two, smaller

_LIMIT = 750.0  # the result is zero or infinite well before this
_ROUNDING = 1.5 * 2.0**52  # a number that has this added, and then taken away, becomes the nearest whole one
_LOG_2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)  # in two parts; multiples of the first are exact
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, 1, -1))  # the next term is below 1e-17


@kernel
def exp(number: Number) -> Number:
    number = smaller(larger(number, -_LIMIT), _LIMIT)
    doublings = (number * (1 / math.log(2)) + _ROUNDING) - _ROUNDING
    rest = (number - doublings * _LOG_2[0]) - doublings * _LOG_2[1]
    series = _TAYLOR[0] * rest + _TAYLOR[1]
    for coefficient in _TAYLOR[2:]:
        series = series * rest + coefficient
    half = (doublings * 0.5 + _ROUNDING) - _ROUNDING  # 2 to the whole power may be out of range
    return (1 + (rest + rest * rest * series)) * power_of_two(half) * power_of_two(doublings - half)

"""Words that the names of a map's regimes share, and by which a report knows them."""

BY_THE_START = ", depending on the start"
NO_LIMIT_CYCLE = "no stable equilibrium or cycle found"
NO_SHORT_CYCLE = "no stable cycle of up to"
NOT_EXAMINED = "not examined"

_NUMBERS = {2: "two", 3: "three"}


def number_word(count: int) -> str:
    return _NUMBERS.get(count, str(count))


def no_periodic_solution(longest: int, in_years: bool) -> str:
    unit = "year" if in_years else "period"
    return f"{NO_SHORT_CYCLE} {longest} {unit}{'s' if longest > 1 else ''}"

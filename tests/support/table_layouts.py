"""Matrices and vectors of known content, written as pandas, R and the packages for contact surveys write them."""

import csv
import io
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

NAMES = ["infants", "children", "teens", "students", "workers", "parents", "seniors", "elders"]
NAMES += ["carers", "nurses", "drivers", "farmers"]


def bands(pattern, last, shift=0):
    def labels(ages):
        return [pattern.format(a, b - shift) for a, b in pairwise(ages)] + [last.format(ages[-1])]

    return labels


LABELS = {
    "from 0": lambda ages: [str(k) for k in range(len(ages))],
    "from 1": lambda ages: [str(k + 1) for k in range(len(ages))],
    "lower ages": lambda ages: [str(age) for age in ages],
    "lower ages, open end": bands("{}", "{}+"),
    "lower ages as floats": bands("{}.0", "{}.0"),
    "0-4": bands("{}-{}", "{}+", 1),
    "00_04": bands("{:02}_{:02}", "{}_plus", 1),
    "Prem": bands("{} to {}", "{}+", 1),
    "socialmixr": bands("[{},{})", "{}+"),
    "conmat": bands("[{},{})", "[{},Inf)"),
    "names": lambda ages: NAMES[: len(ages)],
}


class Case(NamedTuple):
    values: np.ndarray
    labels: list[str]
    members: object  # as in [groups]


def make_case(rng, style, dimensions, named):
    size = int(rng.choice([2, 2, 3, 3, 4, 5, 12]))
    ages = [0, *np.cumsum(rng.choice([5, 5, 10] if size > 5 else [5, 10, 20], size - 1)).tolist()]
    if dimensions == 1:
        values = rng.integers(1000, 90_000, size) if rng.random() < 0.7 else rng.dirichlet(np.ones(size)).round(6)
    else:
        values = rng.integers(0, 9, (size, size)) if rng.random() < 0.4 else (rng.random((size, size)) * 9).round(4)
    members = NAMES[:size] if style in ("names", "from 0", "from 1") else [f"age_{age}" for age in ages]
    return Case(values, LABELS[style](ages), members if named else size)


def r_names(labels):
    """As R's make.names spells them."""
    return ["".join(c if c.isalnum() or c == "_" else "." for c in "X" * (not s[0].isalpha()) + s) for s in labels]


def r_csv(frame, index=True):
    """As write.csv writes it: text in quotes, and rows numbered from 1 unless they have names."""
    if isinstance(frame.index, pd.RangeIndex):
        frame = frame.set_axis([str(k + 1) for k in range(len(frame))])
    return frame.to_csv(index=index, quoting=csv.QUOTE_NONNUMERIC)


def r_table(frame):
    """As write.table writes it: with spaces, and no cell above the rows' names."""
    return frame.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)


def savetxt(values):
    np.savetxt(text := io.StringIO(), values, delimiter=",")
    return text.getvalue()


def wide(case):
    return pd.DataFrame(case.values, case.labels, case.labels)


def lettered(case, letter):
    return pd.DataFrame(case.values, columns=[f"{letter}{k + 1}" for k in range(len(case.labels))])


def long(case, names=("from", "to", "contacts"), column_labels=None):
    rows = [
        (a, b, case.values[i, j]) for i, a in enumerate(case.labels) for j, b in enumerate(column_labels or case.labels)
    ]
    return pd.DataFrame(rows, columns=names)


def prem(case):
    frame = long(case, ("age_contactor", "age_cotactee", "mean_number_of_contacts"))
    return pd.concat([frame[[]].assign(iso3c="BEL", setting="overall", location_contact="all"), frame], axis=1)


def shuffled(frame, rng):
    return frame.iloc[rng.permutation(len(frame))]


def two_columns(case, names=("age", "population")):
    return pd.DataFrame(dict(zip(names, (case.labels, case.values), strict=True)))


MATRICES = {
    "bare": lambda c, _: savetxt(c.values),
    "pandas": lambda c, _: wide(c).to_csv(),
    "pandas, no index": lambda c, _: wide(c).to_csv(index=False),
    "pandas, no header": lambda c, _: wide(c).to_csv(header=False),
    "pandas, named index": lambda c, _: wide(c).to_csv(index_label="age"),
    "pandas, two indices": lambda c, _: wide(c).rename_axis("age").reset_index().to_csv(),
    "tabs": lambda c, _: wide(c).to_csv(sep="\t", index_label="participant"),
    "decimal commas": lambda c, _: wide(c).to_csv(sep=";", decimal=","),
    "totals": lambda c, _: pd.concat([wide(c), wide(c).sum().to_frame("Total").T]).to_csv(),
    "R": lambda c, _: r_csv(wide(c)),
    "R, V1": lambda c, _: r_csv(lettered(c, "V")),
    "R, X1": lambda c, _: r_csv(lettered(c, "X"), index=False),
    "R, X0.4": lambda c, _: r_csv(wide(c).set_axis(r_names(c.labels), axis=1)),
    "R, write.table": lambda c, _: r_table(wide(c)),
    "wide with a country": lambda c, _: wide(c).assign(country="Peru").to_csv(index_label="age"),
    "long": lambda c, _: long(c).to_csv(index=False),
    "long, index": lambda c, _: long(c).to_csv(),
    "long, no header": lambda c, _: long(c).to_csv(index=False, header=False),
    "long, shuffled": lambda c, rng: shuffled(long(c), rng).to_csv(),
    "long, value first": lambda c, _: long(c)[["contacts", "from", "to"]].to_csv(index=False),
    "melt": lambda c, _: wide(c).reset_index().melt("index").to_csv(),
    "stack": lambda c, _: wide(c).stack().to_csv(),
    "stack, named": lambda c, _: wide(c).rename_axis(index="a", columns="b").stack().to_csv(),
    "reshape2": lambda c, _: r_csv(long(c, ("Var1", "Var2", "value"))),
    "pivot_longer": lambda c, _: long(c, ("age", "name", "value"), r_names(c.labels)).to_csv(index=False),
    "socialmixr": lambda c, _: r_csv(long(c, ("age.group", "contact.age.group", "contacts"))),
    "conmat": lambda c, _: long(c, ("age_group_from", "age_group_to", "contacts")).to_csv(index=False),
    "Prem": lambda c, rng: shuffled(prem(c), rng).to_csv(index=False),
}

VECTORS = {
    "column": lambda c, _: savetxt(c.values),
    "row": lambda c, _: savetxt([c.values]),
    "column, header": lambda c, _: two_columns(c)["population"].to_csv(index=False),
    "series": lambda c, _: pd.Series(c.values, c.labels).to_csv(),
    "series, no index": lambda c, _: pd.Series(c.values).to_csv(index=False),
    "series, no header": lambda c, _: pd.Series(c.values, c.labels).to_csv(header=False),
    "series, named index": lambda c, _: pd.Series(c.values, c.labels).to_csv(index_label="age"),
    "row, header": lambda c, _: pd.DataFrame([c.values], columns=c.labels).to_csv(index=False),
    "row, header and index": lambda c, _: pd.DataFrame([c.values], columns=c.labels).to_csv(),
    "row, header and name": lambda c, _: pd.DataFrame([c.values], ["N"], c.labels).to_csv(index_label="age"),
    "two columns": lambda c, _: two_columns(c).to_csv(index=False),
    "two columns, swapped": lambda c, _: two_columns(c)[["population", "age"]].to_csv(index=False),
    "two columns, index": lambda c, _: two_columns(c).to_csv(),
    "two columns, numbered": lambda c, _: two_columns(c, (0, 1)).to_csv(index=False),
    "two columns, a year": lambda c, _: two_columns(c, ("Age group", "2020")).to_csv(index=False),
    "two columns, German": lambda c, _: two_columns(c, ("Alter", "Zahl")).to_csv(index=False, sep=";", decimal=","),
    "R": lambda c, _: r_csv(pd.DataFrame({"x": c.values})),
    "R, write.table": lambda c, _: r_table(pd.DataFrame({"x": c.values}, c.labels)),
    "socialmixr": lambda c, _: r_csv(two_columns(c, ("lower.age.limit", "population")).assign(year=2005, land="UK")),
    "totals": lambda c, _: two_columns(c).to_csv(index=False) + f"Total,{c.values.sum()}\n",
}

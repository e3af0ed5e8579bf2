"""Vectors and matrices from CSV files: each is read exactly, or refused with its cause."""

import re

import numpy as np
import pytest
from fuzzing import ROUNDS, mangled
from table_layouts import LABELS, MATRICES, VECTORS, make_case

import continuation
from continuation import InputError, Model

NAMED, AGES = ["young", "old"], ["age_0_4", "age_5_9", "age_10_plus"]
LONG = "from,to,contacts\nyoung,young,1\nyoung,old,2\nold,young,3\nold,old,4\n"
SETTINGS = "setting,from,to,mean,sd\n" + "".join(
    f"{place},{a},{b},{10 * k + a + 2 * b / 5},0.1\n"
    for k, place in enumerate(("home", "work"))
    for a in (0, 5)
    for b in (0, 5)
)
LAYOUTS = [(2, name) for name in MATRICES] + [(1, name) for name in VECTORS]


@pytest.fixture
def read(tmp_path):
    """The model whose last parameter comes from a table."""

    def model(text, age=2, key="c[age, age]", others=None, groups=None, **options):
        (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        parameters = (others or {}) | {key: {"csv": tmp_path / "t.csv", **options}}
        return Model(
            groups={"age": age} | (groups or {}), parameters=parameters, states={"x": 1}, equations={"x": "-x"}
        )

    return model


def values(model):
    return list(model.parameters.values())


def notes(model):
    return model.definition.get("notes", "")


def written(rng, dimensions, layout, style, named):
    case = make_case(rng, style, dimensions, named)
    return (
        case,
        (MATRICES if dimensions == 2 else VECTORS)[layout](case, rng),
        ["c[age]", "c[age, age]"][dimensions - 1],
    )


@pytest.mark.parametrize(
    "text", ["age,0,20\n0,3,1\n20,1,3\n", "0,1\n3,1\n1,3\n", "from,to,contacts\na,a,3\na,b,1\nb,a,1\nb,b,3\n"]
)
def test_r0_is_the_largest_eigenvalue_and_the_report_says_how_the_table_was_read(cli, tmp_path, text):
    (tmp_path / "c.csv").write_text(text)
    (tmp_path / "m.toml").write_text(
        'infected = ["I"]\n[groups]\nage = 2\n[parameters]\n"c[age, age]" = { csv = "c.csv" }\n'
        '[states]\n"S[age]" = 1\n"I[age]" = 0\n'
        '[flows]\n"S[i] -> I[i]" = "S[i]*sum(c[i, j]*I[j] for j in age)"\n"I[i] -> S[i]" = "2*I[i]"\n'
    )
    report = cli("r0 m.toml --time-limit 0").out
    assert "R0 = 2\n" in report
    assert "Note: In c.csv, " in report
    model = continuation.load(tmp_path / "m.toml")
    model.save(tmp_path / "saved.toml")
    assert continuation.load(tmp_path / "saved.toml") == model == Model(**model.definition)


@pytest.mark.parametrize(("dimensions", "layout"), LAYOUTS)
def test_each_layout_with_each_kind_of_label_is_read_exactly(read, dimensions, layout):
    rng = np.random.default_rng(LAYOUTS.index((dimensions, layout)))
    for style, named in [(style, named) for style in LABELS for named in (False, True)] * ROUNDS:
        case, text, key = written(rng, dimensions, layout, style, named)
        if (layout, style) == ("two columns, numbered", "from 1"):  # 0,1 over 1,... 2,... could be a member 0
            with pytest.raises(InputError, match="add header = true"):
                read(text, case.members, key)
            model = read(text, case.members, key, header=True)
        else:
            model = read(text, case.members, key)
        expected = case.values
        if style == "names" and not named and (said := re.search(r"in order, (.*)\.", notes(model))):
            order = [case.labels.index(label) for label in said[1].split(", ")]
            expected = expected[np.ix_(order, order)]
        assert values(model) == expected.ravel().tolist(), text


@pytest.mark.parametrize(("dimensions", "layout"), LAYOUTS)
def test_a_table_for_a_group_of_another_size_is_refused(read, dimensions, layout):
    rng = np.random.default_rng(LAYOUTS.index((dimensions, layout)))
    for style, error in [(style, error) for style in LABELS for error in (-1, 1)] * ROUNDS:
        case, text, key = written(rng, dimensions, layout, style, named=False)
        if case.members + error == 1:
            continue
        try:
            model = read(text, case.members + error, key)
        except InputError as fault:
            assert re.search(rf"t\.csv.*where the group 'age' has {case.members + error}", str(fault)), text
        else:  # only pandas' header 0 can pass for one more member
            assert (error, layout in ("series, no index", "two columns, numbered")) == (1, True), text
            assert notes(model), text


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        ("from,to,n\nold,old,4\nyoung,old,2\nyoung,young,1\nold,young,3", {"age": NAMED}, [1, 2, 3, 4]),
        ("to,from,n\na,a,1\na,b,2\nb,a,3\nb,b,4", {"by": ["from", "to"]}, [1, 3, 2, 4]),
        ("to,from,n\na,a,1\na,b,2\nb,a,2\nb,b,4", {}, [1, 2, 2, 4]),
        (SETTINGS, {"where": {"setting": "work"}, "value": "mean"}, [10, 12, 15, 17]),
        ("at,age,0,5\nhome,0,1,2\nhome,5,3,4\nwork,0,5,6\nwork,5,7,8", {"where": {"at": "work"}}, [5, 6, 7, 8]),
        ("7,3\n1,2\n3,4", {"header": True}, [1, 2, 3, 4]),
        ("0,0,20\n0,1,2\n20,3,4", {"header": True, "labels": True}, [1, 2, 3, 4]),
        ("0,20\n1,3", {"key": "c[age]", "labels": True}, [20, 3]),
        ("0,20\n1,3", {"key": "c[age]", "header": True}, [1, 3]),
        ("age,N,mu\n0,100,0.1\n20,200,0.2", {"key": "mu[age]"}, [0.1, 0.2]),
        ("age,N\n10+,3\n0-4,1\n5-9,2", {"key": "c[age]", "age": AGES}, [1, 2, 3]),
        (",5+,0-4\n0-4,2,1\n5+,4,3", {}, [1, 2, 3, 4]),
        (",[0,5),[5,Inf)\n[0,5),1,2\n[5,Inf),3,4", {}, [1, 2, 3, 4]),
        (
            "stage,age,n\n1,old,3\n1,young,1\n2,old,4\n2,young,2",
            {"age": NAMED, "key": "c[age, stage]", "groups": {"stage": 2}},
            [1, 2, 3, 4],
        ),
        (
            "i,j,k,n\n" + "".join(f"{n // 4},{n // 2 % 2},{n % 2},{n}\n" for n in range(7, -1, -1)),
            {"key": "c[age, age, age]"},
            list(range(8)),
        ),
        ("age,0,20\n0,1,2\n20,3,4", {"key": "c"}, [1, 2, 3, 4]),
        (LONG, {"key": "c"}, [1, 2, 3, 4]),
        ("X1,X2\n0,7\n5,2", {"key": "c"}, [0, 7, 5, 2]),
        ("to,young,old\nfrom,,\nyoung,1,2\nold,3,4", {}, [1, 2, 3, 4]),
        ("age_min,age_max,population\n0,19,1\n20,99,2", {"key": "c[age]"}, [1, 2]),
        ("EU,1\nNA,2", {"key": "c[age]"}, [1, 2]),
        ("Sizes, 2020 census\n0-19,20+\n1,2", {"key": "c[age]"}, [1, 2]),
        ("0,2\n1,4", {"key": "c"}, [0, 2, 1, 4]),
        ("age,population\n0,100\n20,200", {"key": "c"}, [100, 200]),
        ("Contacts\n1,2\n3,4\nSource: a survey; 2020", {}, [1, 2, 3, 4]),
        ("1,5\t2\n3\t4,25", {}, [1.5, 2, 3, 4.25]),
        ('young,"1,250,000"\nold,"900,000"', {"key": "c[age]"}, [1_250_000, 900_000]),
        ("young\t1.250.000\nold\t900.000", {"key": "c[age]"}, [1_250_000, 900_000]),
        ("     [,1] [,2]\n[1,]  1.5    2\n[2,]  3.0    4", {}, [1.5, 2, 3, 4]),
        ("young;1 250\nold;900", {"key": "c[age]"}, [1250, 900]),
    ],
)
def test_options_and_rarer_layouts(read, text, arguments, expected):
    assert values(read(text, **arguments)) == expected


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        (LONG.replace("old,young,3\n", ""), {}, "a row is missing for the pair (old, young)"),
        ("a,a,1\nb,b,4\na,b,2", {}, "a row is missing for the pair (b, a)"),
        ("from,to,contacts\n1,1,5\n2,2,6\n3,3,7", {"age": 3}, "(1, 2), the pair (1, 3), the pair (2, 1) and 3 more"),
        ("from,to,beta\n1,1,1\n2,2,4", {}, "a row is missing for the pair (1, 2)"),
        ("a,b,c\n1,1,1\n1,2,2\n2,1,3", {}, "a row is missing for the pair (2, 2)"),
        (LONG + "young,old,5", {}, "line 6: the pair (young, old) stands twice, here and on line 3"),
        (LONG.replace("old,young", "old,yuong"), {}, "column 'to' has 3 different labels where the group 'age' has 2"),
        (LONG.replace(",1", ",NA"), {}, "line 2, column contacts: 'NA' is not a finite number"),
        (LONG.replace(",1", ",about 1"), {}, "line 2, column contacts: 'about 1' is not a finite number"),
        (LONG.replace(",1", ","), {}, "line 2: 2 cells, but line 5 has 3"),
        (LONG.replace("from,to", "to,from"), {}, 'not clear which is the first index; add by = ["from", "to"]'),
        (LONG, {"age": ["young", "elder"]}, "'old' is not in the group 'age'"),
        (LONG, {"by": ["form", "to"]}, "there is no column 'form'; did you mean 'from'"),
        ("from,to,n\n0,5,1\n0,10,2\n5,5,3\n5,10,4", {}, "the two columns of labels differ"),
        ("i,j,n\nb,b,4\na,a,1\na,b,2\nb,a,3", {"others": {"N[age]": [1, 2]}}, "list the members in [groups]"),
        (SETTINGS, {}, "'mean', 'sd' could each hold the values"),
        (SETTINGS, {"value": "mean"}, 'as in where = { "setting" = "home" }'),
        (SETTINGS, {"value": "mean", "where": {"setting": "hme"}}, "did you mean 'home'"),
        ("age,size,year\n0,1-2,2005\n5,3,2005", {"key": "c[age]"}, "column size: '1-2' is not a finite number"),
        ("n\n1\n2", {"key": "c[age]", "value": "n"}, "beside the values, there is no column of labels"),
        ("0,20\nTotal,2\n3,4", {}, "line 2, column 1: 'Total' is not a finite number"),
        ("age,N\nyoung,0.2\n5;0.8", {"key": "c[age]"}, "cells"),
        ("7,3\n1,2\n3,4", {}, "if line 1 (7, 3) is a header, add header = true"),
        ("0,3\n1,4\n5,2", {}, "a column has 3 entries"),
        ("1,2\n3,4\n4,6", {}, "a column has 3 entries"),
        ("0,1,2\n1,0,1\n2,1,0", {}, "a column has 3 entries"),
        ("a,1,2\nb,3,4\nc,5,6", {}, "a column has 3 entries"),
        ("age,0,20\n0,1,x\n20,3,4", {}, "line 2, column 3: 'x' is not a finite number"),
        ("age,population\n0,100\n20,200", {}, "a row has 1 entries"),
        ("old,young\n4,3\n2,1", {"age": NAMED}, "it is not clear whether the rows follow them"),
        (",Old,Young\nyoung,2,1\nold,4,3", {}, "stand in another order"),
        ("1,2\n3,4\n5,6", {"key": "c[age, stage]", "groups": {"stage": 3}}, "the table fits [stage, age]"),
        ("0\n0.5\n0.7", {"key": "c[age]"}, "a column has 3 entries"),
        ("age,N\nyoung,1,200\nold,2,500", {"key": "c[age]"}, "the header has 2 cells, but the rows have 3"),
        ("0,20\n1,3", {"key": "c[age]"}, "either the first row or the first column may be labels"),
        ("1,200\n2,500", {"key": "c[age]"}, "1,200 may be one number, or a label and a value"),
        ('young,"1,200"\nold,"2,500"', {"key": "c[age]"}, "line 1, column 2: the marks in '1,200' may stand for"),
        ("age,N\n0-9,1\n10-19,2\n20+,3", {"key": "c[age]", "age": AGES}, "the ages 0-9, 10-19, 20+ are not those of"),
        ("age,N\n20,1\n0,2", {"key": "c[age]", "age": NAMED}, "their order leaves open which is which"),
        ("age,N\n0-4,\n5+,2", {"key": "c[age]"}, "line 2: 1 cell, but"),
        ("0-4,1\nMay-14,2\n15+,3", {"key": "c[age]", "age": ["age_0_4", "age_5_14", "age_15"]}, "'May-14' is no age"),
        ("young,#N/A\n#N/A,2\nold,3", {"key": "c[age]"}, "3 different labels"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(read, text, arguments, cause):
    with pytest.raises(InputError, match=rf"t\.csv.*{re.escape(cause)}"):
        read(text, **arguments)


def test_a_misspelt_option_is_refused(read):
    with pytest.raises(InputError, match="unknown key 'headers'; did you mean 'header'"):
        read("1,2\n3,4", headers=True)


def test_tables_on_a_counted_group_agree_on_its_members(read, tmp_path):
    sizes = {"N[age]": {"csv": tmp_path / "sizes.csv"}}
    (tmp_path / "sizes.csv").write_text("old,20\nyoung,10")
    assert values(read(LONG, others=sizes)) == [20, 10, 4, 3, 2, 1]
    # pandas sorts the labels of a pivot table as text.
    pivot = ",0-4,10+,5-9\n0-4,1,3,2\n10+,7,9,8\n5-9,4,6,5"
    (tmp_path / "sizes.csv").write_text("age,N\n0,10\n5,20\n10,30")
    assert values(read(pivot, 3, others=sizes)) == [10, 20, 30, *range(1, 10)]
    assert "are, in order, 0-4, 10+, 5-9" in notes(read(pivot, 3))


@pytest.mark.parametrize(
    "text",
    [
        ",young,old\nyoung,1,2\nold,3,4\nTotal,4,6",
        ",young,old,Total\nyoung,1,2,3\nold,3,4,7\nTOTAL,4,6,10",
        "age,0,20,All\n0,1,2,3\n20,3,4,7\nAll,4,6,10",
        LONG + "Total,,10",
    ],
)
def test_a_total_row_is_left_out_with_a_note(read, text):
    model = read(text)
    assert (values(model), "left out" in notes(model)) == ([1, 2, 3, 4], True)


def test_a_total_is_a_member_only_if_the_group_says_so(read):
    with pytest.raises(InputError, match="2 different labels where the group 'age' has 3"):
        read("young,1\nold,2\nTotal,3", 3, "c[age]")
    assert values(read("total,3\npartial,1", ["partial", "total"], "c[age]")) == [1, 3]


def test_a_stray_byte(read):
    with pytest.raises(InputError, match=r"t\.csv, line 3: a byte here is not UTF-8"):
        read(",bébé,old\nbébé,1,2\n".encode() + b"old,3\xff,4")
    with pytest.raises(InputError, match=r"t\.csv, line 2, column 1: '3°' is not"):
        read(b"1,2\n3\xb0,4")
    assert values(read(b"# \xb5\n1,2\n3,4")) == [1, 2, 3, 4]


def test_line_breaks_in_quotes(read):
    text = '"age\ngroup","very\r\nyoung",old\n"very\nyoung",1,2\nold,3,4\n'
    assert values(read(text, ["old", "very_young"])) == [4, 3, 2, 1]
    with pytest.raises(InputError, match="line 6, column 2: 'x'"):
        read(text.replace("3", "x"))


def test_points_between_thousands(read):
    assert values(read("young;1.250.000\nold;900.000,5", key="c[age]")) == [1_250_000, 900_000.5]
    with pytest.raises(InputError, match=r"line 2: among decimal commas, the point in 1\.250 may mark thousands"):
        read("young;0,5\nold;1.250", key="c[age]")
    with pytest.warns(UserWarning, match=r"line 1: the point in 1\.250 is read as decimal"):
        assert values(read("young;1.250\nold;900", key="c[age]")) == [1.25, 900]
    with pytest.warns(UserWarning, match=r"line 1: the point in 12\.500 is read as decimal"):
        read("young\t12.500\nold\t7.100", key="c[age]")
    assert values(read("young;1.250\nold;0.5", key="c[age]")) == [1.25, 0.5]


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_mangled_table_is_refused_by_name_or_keeps_its_values_in_place(read, dimensions):
    """One edit may change the numbers that it touches. Any other that moves or changes was misread."""
    rng = np.random.default_rng(dimensions)
    layouts, accepted = [layout for count, layout in LAYOUTS if count == dimensions], 0
    for _ in range(60 * ROUNDS):
        case, text, key = written(rng, dimensions, rng.choice(layouts), rng.choice(list(LABELS)), named=True)
        for _ in range(15):
            changed, touched = mangled(text, rng)
            try:
                model = read(changed, case.members, key)
            except (InputError, UserWarning) as error:  # the tests raise warnings
                assert "t.csv" in str(error)
                continue
            accepted += 1
            # Where a header of numbers is kept and a row is lost, what is left is a sound table with no header.
            if is_bare(changed, case.values.size) and not is_bare(text, case.values.size):
                continue
            # So is a bare table with a row doubled, or a pair with a row lost, if it begins 0, 1. The note must say so.
            is_other = is_bare(text, case.values.size) or (case.values.size == 2 and is_bare(changed, 4))
            if is_other and "the first row is read as a header" in notes(model):
                continue
            wrong = [old for new, old in zip(values(model), case.values.ravel(), strict=True) if new != old]
            assert set(wrong) <= set(touched) and len(wrong) <= len(touched), (text, changed)
    assert accepted > 100


def is_bare(text, size):
    """Whether a table, less its title and comments, has as many cells as entries, and all of them numbers."""
    cells = re.findall(r'[^,"\s]+', re.sub(r'(?m)^#.*|\A[a-z"]+$', "", text))
    return len(cells) == size and all(re.fullmatch(r"[-+0-9./e]+", cell) for cell in cells)

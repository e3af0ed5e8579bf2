import pickle

import numpy as np
import pytest
from helpers import expect, sir

import continuation
from continuation import InputError, Model

TEXT = """name = "SIS"
infected = ["I"]

[parameters]
β = 2.0
gamma = "1/4"

[states]
S = 10
I = 0

[flows]
S -> I = "β*S*I/(S + I)"
"I -> S" = "gamma*I"
"""

GROUPS = """infected = ["I"]
[groups]
age = ["young", "old"]
[parameters]
beta = 1.0
"c[age, age]" = { csv = "contacts.csv" }
[states]
"S[age]" = 1
"I[age]" = 0
[flows]
"S[i] -> I[i]" = "beta*S[i]*sum(c[i, j]*I[j] for j in age)"
"I[i] -> S[i]" = "I[i]"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings(tmp_path, encoding, newline):
    (tmp_path / "m.toml").write_text(TEXT, encoding=encoding, newline=newline)
    assert continuation.load(tmp_path / "m.toml").parameters == {"β": 2, "gamma": 0.25}


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("gamma*I", "gama*I", ["line 14", '[flows] "I -> S"', "did you mean 'gamma'"]),
        ("gamma*I", "gamma*I +", ["line 14", "gamma*I +\n             ^"]),
        ('"I -> S"', '"I -> s"', ["line 14", "not in [states]", "did you mean 'S'"]),
        ('"I -> S"', '"I to S"', ["a flow is written"]),
        ('"I -> S"', "I => S", ["line 14", "not valid TOML"]),
        ('"I -> S"', '"S -> I"', ["line 14", "stands twice"]),
        ("[parameters]", "[paramters]", ["line 4", "did you mean 'parameters'"]),
        ("I = 0", "I = 0\nR = 0", ["line 11", "'R' has no equation and no flow"]),
        ("I = 0", "I = -1", ["line 10", "negative"]),
        ("S = 10", "S = 0", ["S + I is conserved, but its initial value is zero"]),
        ("I = 0", "I = 0\ngamma = 1", ["already taken in [parameters]"]),
        ("2.0", "2,500", ["line 5", "decimals or thousands"]),
        ("2.0", "nan", ["line 5", "finite"]),
        ("2.0", "inf", ["line 5", "finite"]),
        ("2.0", "true", ["line 5", "expected a number"]),
        ("2.0", '"S"', ["cannot depend on a state"]),
        ('"1/4"', "beta/8", ["line 6", "in quotes"]),
        ('"1/4"', '"2*gamma"', ["circular"]),
        ('["I"]', '["J"]', ["line 2", "'J' is not in [states]"]),
        ("/(S + I)", "/log(β - 1)", ["line 13", "not finite", "β = 2"]),
    ],
)
def test_faults_name_the_file_the_place_and_the_cause(cli, tmp_path, old, new, parts):
    (tmp_path / "m.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    run = cli("trace m.toml --vary gamma=0.1:3")
    assert (run.status, run.out) == (2, "")
    for part in ["Error: m.toml", *parts]:
        assert part in run.err


def test_a_model_survives_its_definition_and_pickling():
    model = continuation.load("n_group_fatal")
    assert Model(**model.definition) == model == pickle.loads(pickle.dumps(model))
    assert model != continuation.load("sis")


def test_a_parameter_given_as_a_formula_follows_the_others_until_it_is_set():
    model = sir(parameters={"R": 2, "beta": "R*(gamma + mu)", "gamma": 0.2, "mu": 0.01, "N": 1000}, flows={
        "-> S": "mu*N", "S -> I": "beta*S*I/N", "I ->": "(gamma + mu)*I", "S ->": "mu*S"
    }, states={"S": "N", "I": 0})  # fmt: skip
    assert pytest.approx(2) == continuation.r0(model, set={"gamma": 5}).R0
    expect(continuation.trace(model, {"R": (0, 3)}), ("BP", 1))
    expect(continuation.trace(model, {"beta": (0, 3)}), ("BP", 0.21))


def test_a_conserved_total_follows_its_initial_value():
    model = sir({"S -> I": "beta*S*I", "I -> S": "gamma*I"}, states={"S": "N", "I": 0})
    diagram = continuation.trace(model, {"N": (0.1, 2)})
    expect(diagram, ("BP", 0.4))
    assert diagram.branches[1]["I"] == pytest.approx(diagram.branches[1]["N"] - 0.4, abs=1e-12)
    expect(continuation.trace(model, {"beta": (0, 1)}, set={"S": 4}), ("BP", 0.05))


@pytest.mark.parametrize(
    "text",
    [
        "1,2.5\n3,4\n",
        "young,old\n1,2.5\n3,4\n",
        ",old,young\nold,4,3\nyoung,2.5,1\n",
        "Contacts per day\n\nage;young;old\r\nyoung;1;2,5\r\nold;3;4\r\n;;\r\n",
        '\ufeff"1"\t"5/2"\n"3"\t"4"\n',
        "1 2.5\n3 4",
    ],
)
def test_a_matrix_from_csv(tmp_path, text):
    (tmp_path / "m.toml").write_text(GROUPS)
    (tmp_path / "contacts.csv").write_bytes(text.encode())
    model = continuation.load(tmp_path / "m.toml")
    assert list(model.parameters.values()) == [1, 1, 2.5, 3, 4]
    assert pytest.approx(max(np.linalg.eigvals([[1, 2.5], [3, 4]]))) == continuation.r0(model).R0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,x\n", "line 2, column 2"),
        ("1,x\n3,4\n", "line 1, column 2"),
        ("1,2,3\n3,4\n", "line 1: 3 cells"),
        ("1,2,3\n1,2,3\n1,2,3\n", "3 entries where the group 'age' has 2"),
        ("young,elder\n1,2\n3,4\n", "'elder' is not in the group"),
        ("", "no numbers"),
    ],
)
def test_a_faulty_csv(tmp_path, text, message):
    (tmp_path / "contacts.toml").write_text(GROUPS)
    (tmp_path / "contacts.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        continuation.load(tmp_path / "contacts.toml")


def test_the_indexed_model_is_the_written_out_one():
    expect(continuation.trace("n_group_fatal", {"mu": (0.3, 0.8)}), ("BP", 0.5), ("LP", 0.5390494967201636))


def test_one_entry_is_set_or_varied_by_name_or_by_number(cli):
    # At mu = 1/2, R0 = 1 where (l11/2 - 8)(l22/2 - 8) = l12 l21/4.
    for entry in ("l[core,victim]", "l[1,2]"):
        result = cli(f"trace n_group_fatal --vary {entry}=0:5 --set mu=0.5 --set l[victim,1]=20 --json").json
        assert [p["parameters"] for p in result["points"] if p["type"] == "BP"] == [
            {"l[core,victim]": pytest.approx(2)}
        ]
    assert "vary one of them" in cli("trace n_group_fatal --vary l=0:5").err
    assert "outside the group" in cli("trace n_group_fatal --vary l[1,3]=0:5").err


@pytest.mark.parametrize("stages", [1, 2, 7, 30])
def test_a_chain_of_any_length(stages):
    model = Model(
        groups={"stage": 3},
        parameters={"beta": 2, "mu": 0.1},
        states={"S": 1, "I[stage]": 0},
        infected=["I"],
        flows={
            "-> S": "mu",
            "S ->": "mu*S",
            "S -> I[1]": "beta*S*sum(I)",
            "I[k] -> I[k+1]": "stage*I[k]",
            "I[last] -> S": "stage*I[last]",
            "I[k] ->": "mu*I[k]",
        },
    )
    duration = (1 - (stages / (stages + 0.1)) ** stages) / 0.1
    assert pytest.approx(2 * duration) == continuation.r0(model, set={"stage": stages}).R0


@pytest.mark.parametrize(
    ("parameters", "flows", "message"),
    [
        ({}, {"S[i] -> I[i, 0]": "S[i]"}, "index 0 is outside"),
        ({"k": 10}, {"I[i, k] -> I[i, k+1]": "k*I[i, k]"}, "both a running index and a name"),
        ({}, {"-> S[yuong]": "1"}, "did you mean 'young'"),
        ({"c[young]": 1}, {}, "expected a group here"),
        ({"c[age, age]": [1, 5]}, {}, "this is one row"),
        ({"u[stage]": {"a": 1, "b": 2}, "v[stage]": {"b": 1, "a": 2}}, {}, "in another order"),
    ],
)
def test_slips_with_indices_are_not_read_as_something_else(parameters, flows, message):
    flows = {"S[i] ->": "S[i]", "I[i, j] ->": "I[i, j]"} | flows
    with pytest.raises(InputError, match=message):
        Model(
            groups={"age": ["young", "old"], "stage": 2},
            parameters=parameters,
            states={"S[age]": 1, "I[age, stage]": 0},
            flows=flows,
        )


def test_one_entry_that_is_set_beats_the_whole_vector_in_either_order():
    for changes in ({"sigma[core]": 3, "sigma": 7}, {"sigma": 7, "sigma[core]": 3}):
        assert continuation.r0("n_group_fatal", set=changes).V.diagonal() == pytest.approx([0.52 * 4, 0.52 * 8])

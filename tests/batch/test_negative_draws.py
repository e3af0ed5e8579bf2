"""A job whose values make a rate negative is flagged, and one with any other negative value is not."""

import json

import pytest
from helpers import SIR

import continuation

SIS = {"S": "mu - beta*S*I - mu*S + (1 - p)*gamma*I", "I": "beta*S*I - (gamma + mu)*I"}
PARAMETERS = {"beta": 0.5, "gamma": 0.2, "mu": 0.01, "N": 1, "p": 0.1, "k": 1}
MODELS = {
    "flows": {"flows": SIR | {"R -> S": "(1 - p)*0.1*R"}, "states": {"S": 1, "I": 0, "R": 0}},
    "equations": {"equations": SIS, "states": {"S": 1, "I": 0}},
    "exponent": {"flows": SIR | {"S -> I": "beta*S*I*exp(k*I)*2^p"}, "states": {"S": 1, "I": 0, "R": 0}},
}


def statuses(folder, model, name, values, **job):
    model = continuation.Model(parameters=PARAMETERS, infected=["I"], **MODELS[model])
    model.save(folder / "model.toml")
    study = {"model": str(folder / "model.toml"), "sweep": {name: values}} | (job or {"vary": {"beta": (0, 2)}})
    return continuation.run(study, folder / "out", workers=1, progress=False).summary["status"].tolist()


@pytest.mark.parametrize(
    ("model", "name", "values", "cause"),
    [
        ("flows", "gamma", [0, -0.001], 'with gamma = -0.001, the flow "I -> R" can be negative'),
        ("flows", "p", [1, 1.2], 'with p = 1.2, the flow "R -> S" can be negative'),
        ("equations", "gamma", [0, -0.001], "with gamma = -0.001, the term"),
        ("equations", "p", [1, 1.2], "in the equation of S changes its sign"),
    ],
)
def test_a_rate_that_turns_negative(tmp_path, model, name, values, cause):
    at_the_edge, beyond = statuses(tmp_path, model, name, values)
    assert at_the_edge == "ok"
    assert beyond.startswith("invalid: ")
    assert cause in beyond


@pytest.mark.parametrize("name", ["k", "p"])
def test_a_negative_exponent_is_no_negative_rate(tmp_path, name):
    assert statuses(tmp_path, "exponent", name, [-2, 2]) == ["ok", "ok"]


def test_a_simulation_is_flagged_too(tmp_path):
    found = statuses(tmp_path, "flows", "gamma", [0.1, -0.1], simulate={"until": 1})
    assert [status.partition(":")[0] for status in found] == ["ok", "invalid"]


def test_negative_draws_do_not_count_in_the_answers(cli, tmp_path):
    sample = 'count = 16\nalpha = { distribution = "uniform", from = -1, to = 3 }'
    (tmp_path / "run.toml").write_text(f'model = "core_group"\nvary = {{ beta = [0, 9] }}\n[sample]\n{sample}')
    assert cli("run run.toml -o out --workers 1").status == 1
    batch = continuation.Batch("out")
    flagged = [status.startswith("invalid") for status in batch.summary["status"]]
    assert flagged == (batch.summary["alpha"] < 0).tolist()
    assert batch[flagged.index(True)].doubts[0].code == "negative-rate"
    assert json.loads((tmp_path / "out/answers.json").read_text())["statuses"] == {"ok": 12, "invalid": 4}

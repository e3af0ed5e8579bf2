"""What the tests of other formats share: a model's rates, and small SBML files."""

import libsbml

import continuation


def rates(model, state, **values):
    system = model._system
    inputs = system.inputs(system.defaults | values, state) | {system.time: values.get("time", 0.0)}
    return [float(rate) for rate in system.graph.evaluate(system.rates, inputs)]


def loader(folder):
    """A function that writes a file there, and loads it."""

    def loaded(name, text, encoding="utf-8", **options):
        (folder / name).write_text(text, encoding=encoding)
        return continuation.load(folder / name, **options)

    return loaded


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def species(name, value, kind="Concentration", only="false", boundary="false"):
    return (
        f'<species id="{name}" compartment="V" initial{kind}="{value}" hasOnlySubstanceUnits="{only}" '
        f'boundaryCondition="{boundary}" constant="false"/>'
    )


def reaction(name, reactants, products, law, local=""):
    def side(tag, counts):
        each = "".join(
            f'<speciesReference species="{k}" stoichiometry="{n}" constant="true"/>' for k, n in counts.items()
        )
        return f"<listOf{tag}>{each}</listOf{tag}>" * bool(counts)

    return (
        f'<reaction id="{name}" reversible="false" fast="false">{side("Reactants", reactants)}'
        f"{side('Products', products)}<kineticLaw>{mathml(law)}{local}</kineticLaw></reaction>"
    )


def sbml(parameters=(), **lists):
    values = "".join(f'<parameter id="{k}" value="{v}" constant="false"/>' for k, v in dict(parameters).items())
    lists = {"Compartments": '<compartment id="V" size="2" constant="false"/>', "Parameters": values} | lists
    body = "\n".join(f"<listOf{tag}>{content}</listOf{tag}>" for tag, content in lists.items() if content)
    head = '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}<model id="m">\n{body}</model></sbml>'


def rule(kind, name, formula):
    return f'<{kind}Rule variable="{name}">{mathml(formula)}</{kind}Rule>'


def event(name, trigger, values, delay="", priority="", initial="true", persistent="true", from_trigger="true"):
    parts = f'<trigger initialValue="{initial}" persistent="{persistent}">{mathml(trigger)}</trigger>'
    parts += "".join(
        f"<{tag}>{mathml(text)}</{tag}>" for tag, text in (("delay", delay), ("priority", priority)) if text
    )
    each = "".join(f'<eventAssignment variable="{k}">{mathml(v)}</eventAssignment>' for k, v in values.items())
    parts += f"<listOfEventAssignments>{each}</listOfEventAssignments>"
    return f'<event id="{name}" useValuesFromTriggerTime="{from_trigger}">{parts}</event>'


SIS = {
    "Species": species("S", 2, "Amount") + species("I", 0) + species("C", 0),
    "Reactions": reaction("infection", {"S": 1, "I": 1}, {"I": 2}, "V*beta*S*I")
    + reaction("recovery", {"I": 1}, {"S": 1}, "gamma*I*V")
    + reaction("count", {}, {"C": 1}, "infection"),
}

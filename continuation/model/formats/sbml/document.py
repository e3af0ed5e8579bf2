"""Opening an SBML file, and refusing what is not a system of differential equations."""

import re
from pathlib import Path
from typing import Any

import libsbml

from continuation.common.errors import InputError
from continuation.model.formats.sbml.xml_filter import filter_xml
from continuation.model.language.decoding import read_text

# Faults that libSBML reads past with no change to the equations.
_HARMLESS_ERRORS = (
    libsbml.EmptyListElement,
    libsbml.EmptyListInReaction,
    libsbml.EmptyListInKineticLaw,
    libsbml.IncorrectOrderInModel,
    libsbml.IncorrectOrderInReaction,
    libsbml.IncorrectOrderInKineticLaw,
    libsbml.IncorrectOrderInEvent,
)
_HARMLESS_MESSAGE = re.compile(
    r"attribute '(constant|reversible|fast|persistent|initialValue|useValuesFromTriggerTime)' is missing"
)


def read_document(path: Path, origin: str) -> Any:
    """The file as a libSBML document of level 2 or 3."""
    text, packages = filter_xml(origin, read_text(path))
    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    if model is not None and "fbc" in packages and not any(one.isSetKineticLaw() for one in model.getListOfReactions()):
        raise InputError(f"{origin}: the SBML package 'fbc' is not supported: a model of flux balance has no rates")
    for error in map(document.getError, range(document.getNumErrors())):
        is_harmless = error.getErrorId() in _HARMLESS_ERRORS or _HARMLESS_MESSAGE.search(error.getMessage())
        if (error.isError() or error.isFatal()) and not is_harmless:
            raise InputError(f"{origin}, line {error.getLine()}: not valid SBML: {_cause(error)}")
    if model is None:
        raise InputError(f"{origin}: this XML file holds no SBML model")
    if document.getLevel() < 2 and not document.setLevelAndVersion(2, 4, False):
        raise InputError(f"{origin}: this model of SBML level 1 cannot be converted; save it as level 2 or 3")
    model = document.getModel()
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise InputError(f"{origin}, line {rule.getLine()}: an algebraic rule is not supported")
    for reaction in model.getListOfReactions():
        if reaction.getFast():
            raise InputError(f"{origin}, line {reaction.getLine()}: a fast reaction is not supported")
    return document


def place_of(element: Any) -> str:
    return f"line {element.getLine()}"


def _cause(error: Any) -> str:
    """libSBML's message is a rule of the standard, and then, on a line that starts with a space, the fault itself."""
    details = [line.strip() for line in error.getMessage().splitlines()[1:] if line.startswith(" ") and line.strip()]
    return ". ".join([error.getShortMessage(), *details[-1:]])

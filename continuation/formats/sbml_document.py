"""Opening an SBML file, and refusing what is not a system of differential equations."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from continuation.errors import InputError
from continuation.model.decoding import read_text

MAX_DEPTH = 200  # of elements

_HARMLESS = ("layout", "render", "l3v2extendedmath")


def read_document(path: Path, origin: str) -> Any:
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))  # it is decoded already
    _check_xml(origin, text)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    model = document.getModel()
    errors = [document.getError(k) for k in range(document.getNumErrors())]
    for error in errors:
        # Faults in notes and annotations are common, and change nothing.
        if (error.isError() or error.isFatal()) and not re.search("notes|annotation", error.getShortMessage().lower()):
            raise InputError(f"{origin}, line {error.getLine()}: not valid SBML: {error.getShortMessage()}")
    if model is None:
        raise InputError(f"{origin}: this XML file holds no SBML model")
    if document.getLevel() < 2:
        raise InputError(f"{origin}: SBML level 1 is not supported; save the model as level 2 or 3")
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        name = plugin.getPackageName()
        if name in ("fbc", "qual") or (name not in _HARMLESS and document.getPackageRequired(name)):
            raise InputError(f"{origin}: the SBML package '{name}' is not supported")
    refused = [(rule, "an algebraic rule") for rule in model.getListOfRules() if rule.isAlgebraic()]
    refused += [(reaction, "a fast reaction") for reaction in model.getListOfReactions() if reaction.getFast()]
    for element, feature in refused:
        raise InputError(f"{origin}, line {element.getLine()}: {feature} is not supported")
    return document


def _check_xml(origin: str, text: str) -> None:
    """libSBML would follow entities and nesting without limit."""
    parser, depth = expat.ParserCreate(), 0

    def refuse(cause: str) -> None:
        raise InputError(f"{origin}, line {parser.CurrentLineNumber}: {cause}")

    def step(change: int) -> None:
        nonlocal depth
        depth += change
        if depth > MAX_DEPTH:
            refuse(f"the elements are nested more than {MAX_DEPTH} deep")

    parser.StartElementHandler, parser.EndElementHandler = lambda *_: step(1), lambda *_: step(-1)
    parser.StartDoctypeDeclHandler = lambda *_: refuse("an SBML file has no DOCTYPE")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{origin}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None

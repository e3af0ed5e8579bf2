"""An SBML file's XML, less all that has no bearing on its equations: notes, units, drawings, and the data of tools.

Faults in those parts are common, and libSBML would report them as it does faults in the mathematics.
"""

import re
from typing import NoReturn
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from continuation.common.errors import InputError

MAX_DEPTH = 200  # of elements; libSBML would follow them without limit

_IGNORED_ELEMENTS = (
    *("notes", "annotation", "annotation-xml", "listOfUnitDefinitions", "listOfConstraints", "listOfModifiers"),
    *("listOfCompartmentTypes", "listOfSpeciesTypes", "listOfLayouts"),
)
_IGNORED_ATTRIBUTES = (
    *("metaid", "sboTerm", "outside", "charge", "speciesType", "compartmentType", "units", "substanceUnits"),
    *("spatialSizeUnits", "timeUnits", "volumeUnits", "areaUnits", "lengthUnits", "extentUnits"),
)
_IGNORED_PACKAGES = ("layout", "render", "groups", "fbc", "req")
# What a package that could change the equations may add without doing so.
_IGNORED_IN_PACKAGES = ("required", "listOfPorts", "listOfUncertainties", "uncertainty")

_EXTENDED_MATH = "l3v2extendedmath"  # it gives version 1 the functions of version 2, and counts as SBML itself
_PACKAGE = re.compile(rf"http://www\.sbml\.org/sbml/level3/version\d+/(?!{_EXTENDED_MATH})(\w+)/version\d+")
_CORE = re.compile(
    rf"http://www\.sbml\.org/sbml/level\d(/version\d+(/core|/{_EXTENDED_MATH}/version\d+)?)?"
    r"|http://www\.w3\.org/1998/Math/MathML"
)


def filter_xml(origin: str, text: str) -> tuple[str, set[str]]:
    """The XML that is left, with each element on its old line; and the packages that the file declares."""
    body = re.sub(r"^\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)  # it is decoded already
    xml = _XmlFilter(origin)
    try:
        xml.parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(f"{origin}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    if xml.root != "sbml":
        raise InputError(f"{origin}: this XML file holds no SBML model: its first element is <{xml.root[:40]}>")
    return "".join(xml.parts), set(xml.required)


class _XmlFilter:
    """Handlers for expat, which copy to `parts` the XML that bears on the equations."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.root = ""  # the name of the first element
        self.parts = ['<?xml version="1.0" encoding="UTF-8"?>']
        self.line = 1  # of the output
        self.required: dict[str, bool] = {}  # for each package, whether the file says that it changes the equations
        self.scopes: list[dict[str, str]] = [{}]  # for each open element, the namespace of each prefix
        self.skipped = 0  # how many of the open elements are left out
        self.parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = lambda data: self.write(escape(data))
        parser.StartDoctypeDeclHandler = lambda *_: self.refuse("an SBML file has no DOCTYPE")

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}, line {self.parser.CurrentLineNumber}: {cause}")

    def write(self, text: str) -> None:
        if not self.skipped:
            self.parts.append(text)
            self.line += text.count("\n")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        declared = {key.partition(":")[2]: value for key, value in attributes.items() if key.startswith("xmlns")}
        self.scopes.append(self.scopes[-1] | declared)
        if len(self.scopes) > MAX_DEPTH:
            self.refuse(f"the elements are nested more than {MAX_DEPTH} deep")
        if not self.root:
            self.root = _local_name(tag)
            for prefix, namespace in declared.items():
                if package := _PACKAGE.fullmatch(namespace):
                    self.required[package[1]] = attributes.get(f"{prefix}:required") not in ("false", "0")
        elif self.skipped or _local_name(tag) in _IGNORED_ELEMENTS or self.is_foreign(tag):
            self.skipped += 1
            return
        if "/symbols/distrib/" in attributes.get("definitionURL", ""):
            self.refuse("the SBML package 'distrib' is not supported: a formula draws random numbers")
        kept = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items() if self.keeps(key, value))
        self.write("\n" * (self.parser.CurrentLineNumber - self.line) + f"<{tag}{kept}>")

    def end(self, tag: str) -> None:
        self.write(f"</{tag}>")
        self.scopes.pop()
        self.skipped = max(self.skipped - 1, 0)

    def keeps(self, attribute: str, value: str) -> bool:
        if attribute.startswith("xmlns"):
            return attribute == "xmlns" or bool(_CORE.fullmatch(value))
        if _local_name(attribute) in _IGNORED_ATTRIBUTES or (attribute, value) == ("fast", "false"):
            return False
        return ":" not in attribute or (bool(self.namespace(attribute)) and not self.is_foreign(attribute))

    def namespace(self, name: str) -> str:
        return self.scopes[-1].get(name.rpartition(":")[0], "")

    def is_foreign(self, name: str) -> bool:
        """Whether an element or an attribute belongs to a tool, or to a package that leaves the equations alone."""
        namespace = self.namespace(name)
        if package := _PACKAGE.fullmatch(namespace):
            may_change = package[1] == "qual" or self.required.get(package[1], True)
            if may_change and package[1] not in _IGNORED_PACKAGES and _local_name(name) not in _IGNORED_IN_PACKAGES:
                self.refuse(f"the SBML package '{package[1]}' is not supported")
            return True
        # Without a prefix, a mistyped namespace may hide a part of the model: libSBML is left to report it.
        return ":" in name and bool(namespace) and not _CORE.fullmatch(namespace)


def _local_name(name: str) -> str:
    return name.rpartition(":")[2]

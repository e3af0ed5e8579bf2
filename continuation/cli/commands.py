"""What each command does. Each imports only what it needs, and checks all its input before any long work."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from continuation.cli import arguments
from continuation.diagram.request import make_request
from continuation.diagram.results import Diagram
from continuation.errors import InputError, suggestion
from continuation.layout import paragraph, table
from continuation.model.catalogue import catalogue, load
from continuation.output import check_writable
from continuation.plot.files import check_figure, save_figure


def trace(options: Namespace) -> int:
    at: dict[str, list[str]] = {}
    for name, value in arguments.assignments(options.at, "--at", "NAME=VALUE, such as beta=1.5"):
        at.setdefault(name, []).append(value)
    vary, changes = arguments.ranges(options.vary), arguments.settings(options.set)
    request = make_request(options.model, vary, changes, at, arguments.names(options.infected))
    _check_distinct(options.model, options.output, options.plot)
    if options.output is not None:
        check_writable(options.output)
    if options.plot is not None:
        check_figure(options.plot)
        for formula in filter(None, (options.x, options.y)):
            request.setting.system.expression(formula, {"R0": 0})
            if len(vary) == 2 and formula.replace(" ", "") not in (*request.setting.ranges, "R0"):
                raise InputError(f"{formula}: the axes of a plane are {', '.join(request.setting.ranges)} or R0")
    elif options.x or options.y or options.logx or options.logy:
        raise InputError("-x, -y, --logx and --logy describe a figure; add --plot FILE.png")

    from continuation.tracing import fulfil

    diagram = fulfil(request)
    try:
        if options.output is not None:
            diagram.save(options.output)
        if options.plot is not None:
            save_figure(diagram, options.plot, options.x, options.y, (options.logx, options.logy))
    finally:  # a full disk must not cost the report as well
        _print_diagram(diagram, options.json)
    return 0 if diagram.finished else 1


def r0(options: Namespace) -> int:
    from continuation.epidemic.request import make_question

    vary: Any = None
    if options.vary:
        vary = (
            options.vary[0] if len(options.vary) == 1 and "=" not in options.vary[0] else arguments.ranges(options.vary)
        )
    changes, infected = arguments.settings(options.set), arguments.names(options.infected)
    question = make_question(options.model, vary, changes, infected, options.time_limit)

    from continuation.epidemic.analysis import answer

    analysis = answer(question)
    if options.json:
        _print_json(analysis.to_dict())
    else:
        from continuation.epidemic.report import report

        print(analysis.to_latex() if options.latex else report(analysis))
    _warn(analysis.warnings)
    return 1 if analysis.R0 is None else 0


def plot(options: Namespace) -> int:
    from continuation.store.reading import read

    diagram = read(options.file)
    output = options.output if options.output is not None else Path(options.file).with_suffix(".png")
    _check_distinct(options.file, output)
    save_figure(diagram, output, options.x, options.y, (options.logx, options.logy))
    _warn(diagram.warnings)
    print(f"Wrote {output}", file=sys.stderr)
    return 0


def show(options: Namespace) -> int:
    from continuation.store.reading import read
    from continuation.store.table import write_csv

    diagram = read(options.file)
    if options.csv:
        write_csv(diagram, sys.stdout)
        _warn(diagram.warnings)
    else:
        _print_diagram(diagram, options.json)
    return 0


def models(options: Namespace) -> int:
    files = catalogue()
    if options.name is None:
        print(table([[name, load(path).name] for name, path in files.items()]))
        print("\n`continuation models NAME` prints a model's file, with its source, for you to copy.")
    elif options.name in files:
        sys.stdout.write(files[options.name].read_text(encoding="utf-8"))
    else:
        raise InputError(f"the catalogue has no model '{options.name}'{suggestion(options.name, files)}")
    return 0


def _check_distinct(*paths: str | Path | None) -> None:
    given = [path for path in paths if path is not None]
    resolved = [os.path.realpath(path) for path in given]
    for path, real in zip(given, resolved, strict=True):
        if resolved.count(real) > 1:
            raise InputError(f"{path}: this file is named twice, and would be overwritten")


def _print_diagram(diagram: Diagram, as_json: bool) -> None:
    if as_json:
        _print_json(diagram.to_dict())
    else:
        from continuation.diagram.report import report

        print(report(diagram))
    _warn(diagram.warnings)


def _print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def _warn(warnings: list[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(paragraph(f"Warning: {warning}"), file=sys.stderr)

"""Tracing cycles, models whose cycles are circles, and plain integration to compare with."""

import numpy as np
from helpers import from_equations
from scipy.integrate import solve_ivp

import continuation

POSITIVE = [0, "inf"]
SIGNED = {"x": ["-inf", "inf"], "y": ["-inf", "inf"]}


def traced(model, low, high, name="p", at=(), **more):
    return continuation.trace(model, {name: (low, high)}, cycles=True, at={name: at}, **more)


def of_type(diagram, kind):
    return [point for point in diagram.points if point.type == kind and (kind != "AT" or "period" in point.details)]


def rotating(growth, speed="1", **more):
    """In polar coordinates, r' = r*growth and the angle grows at this speed; s is r^2."""
    equations = {"x": f"x*({growth}) - y*({speed})", "y": f"y*({growth}) + x*({speed})"}
    return from_equations(equations | more.pop("further", {}), define={"s": "x^2 + y^2"}, **more)


def flow(rates, start, time, **more):
    return solve_ivp(rates, (0, time), start, "DOP853", rtol=1e-12, atol=1e-12, **more)


def monodromy(rates, start, period, nudge=1e-6):
    """By central differences of plain integration."""
    nudges = nudge * np.eye(len(start))
    ahead, behind = ([flow(rates, start + sign * one, period).y[:, -1] for one in nudges] for sign in (1, -1))
    return (np.array(ahead) - behind).T / (2 * nudge)


def values_of(diagram, kind):
    return [value for point in of_type(diagram, kind) for value in point.parameters.values()]


def codes(diagram):
    return {doubt.code for doubt in diagram.doubts}


def said(diagram):
    """The report on one line."""
    return " ".join(str(diagram).split())

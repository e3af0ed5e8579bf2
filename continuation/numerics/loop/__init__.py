"""Pseudo-arclength continuation of any curve. It knows no epidemiology and does no I/O."""

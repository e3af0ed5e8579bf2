"""Simulation in time: ordinary differential equations, equations with delays, and stochastic runs."""

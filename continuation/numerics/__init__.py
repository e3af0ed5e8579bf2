"""Numerical methods that know no model: compiling, linear algebra, delay equations, and the continuation loop."""

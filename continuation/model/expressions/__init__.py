"""Expressions as a graph, their exact derivatives, and the programs that evaluate them."""

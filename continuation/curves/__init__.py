"""The kinds of curve that the loop can follow: their equations, starts, tests and normal forms."""

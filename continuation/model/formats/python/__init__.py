"""A model from a Python right-hand side, by tracing: the function is called with numbers that record each operation.

`reader` directs it. It makes a `private_copy` of the function, in which `stand_ins` replace NumPy and `math`, calls
that with `symbols` along each branch (`symbolic_call`), and checks the model against the original (`comparison`).
"""

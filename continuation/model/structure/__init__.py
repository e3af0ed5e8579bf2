"""Facts that follow from the form of a model's rates: what stays empty, what is conserved, and what scales.

They are derived by algebra on the terms of the rates. Nothing here is compiled.
"""

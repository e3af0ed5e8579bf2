"""Vectors and matrices from CSV files.

`cells` splits a file into cells, `labels` says what a label means, and `layout` finds the header. `wide` and `long`
(with `columns`) read the two layouts, `reading` chooses between them, `members` puts the values in the order of the
model's groups, and `including` does all this for each file that a model names.
"""

"""Reasons to doubt a result: what a doubt is, and the table of its kinds."""

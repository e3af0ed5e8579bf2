"""Results as text: the reports that printing gives, and LaTeX."""

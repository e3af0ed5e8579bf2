"""The first release's home of curves in plain Python."""

"""Doing the jobs in worker processes, and keeping the finished ones safe from a crash."""

"""Run files: many jobs, spread over cores or a cluster, that survive a crash; and what they say together."""

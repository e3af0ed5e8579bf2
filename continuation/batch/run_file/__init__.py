"""Reading a run file into a plan: its task, its jobs and its figures."""

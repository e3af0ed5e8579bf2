"""Run files: many jobs, spread over cores or a cluster, that survive a crash; and what they say together.

`tasks` has what one job does, `run_file` reads and checks the file, `execution` has the jobs done, and `answers` makes
statistics, reports and figures of them. `running.run` and `results.Batch` are the public interface.
"""

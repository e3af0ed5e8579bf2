"""The statistics, reports and figures of a finished run."""

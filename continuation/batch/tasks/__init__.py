"""What one job does, a diagram or a simulation, and its row of the summary."""

"""Facts about a population that need its initial values: its totals, and whether it is closed or growing."""

"""How a model depends on time: when its rates switch, their period, and their average."""

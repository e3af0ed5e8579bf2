"""The periodic solutions of a model that is forced by seasons or pulses."""

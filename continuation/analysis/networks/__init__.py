"""Large sparse models, such as networks of patches. Nothing here forms a dense matrix of all states."""

"""Special points of equilibria: their null vectors, their normal forms, and the branches that leave them."""

"""Lower bounds and proofs: enumeration, and Lagrangian branch and bound."""

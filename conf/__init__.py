"""Hydra configuration, shipped inside the package."""

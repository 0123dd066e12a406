"""The version, in the one place that both the package and its build read."""

__version__ = "0.3.0"

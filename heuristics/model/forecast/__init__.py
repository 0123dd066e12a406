"""Forecasts of demand: the table, the demand of one case, and the cases that a setting chooses."""

"""Schedules: a plan for each of several periods, in which no closure or opening is ever undone."""

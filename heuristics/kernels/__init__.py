"""Compiled inner loops. Importing any module here imports Numba, so callers import late."""

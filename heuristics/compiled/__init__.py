"""What every Numba kernel needs: how it is compiled, how it gets its arrays, and its random numbers."""

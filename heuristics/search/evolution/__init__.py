"""The parts of a genetic algorithm: its population, its operators, and the improvement of children."""

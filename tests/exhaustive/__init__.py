"""The parts of `tests.brute_force`. They take only plain values from the model, and no logic."""

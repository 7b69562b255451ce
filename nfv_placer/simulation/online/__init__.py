"""One simulation run: requests arrive, are placed and depart, and sites fail."""

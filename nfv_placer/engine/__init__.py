"""Pure functions from the model to a Plan. No files, no network."""

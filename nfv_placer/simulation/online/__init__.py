"""One run: requests arrive, are placed, stay for a while and leave, and sites fail."""

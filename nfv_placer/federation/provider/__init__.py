"""A provider's side: what it shows, and how it takes segments."""

"""The broker's side: partitions a service among providers, and commits its segments."""

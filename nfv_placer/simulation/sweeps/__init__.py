"""Many runs: shared among processes or a cluster, kept on disk as they go, and summed up."""

"""Results as Rich renderables, for `terminal.show`. Importing this loads Rich."""

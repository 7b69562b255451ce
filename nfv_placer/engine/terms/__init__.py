"""The terms in which rules and objectives speak to the search: demands, measures and limits."""

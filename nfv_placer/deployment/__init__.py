"""Books, deploys, replans and removes services."""

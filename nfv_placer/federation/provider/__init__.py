"""The provider's side: advertises its resources, and maps and books segments."""

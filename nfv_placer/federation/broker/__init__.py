"""A broker's side: from advertisements to segments, and from holds to a commitment."""

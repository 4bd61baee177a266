"""State graphs and networks, drawn as nodes and arrows."""

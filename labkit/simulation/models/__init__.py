"""A module or a folder for each kind of model: its parameters, its loop and its measures."""

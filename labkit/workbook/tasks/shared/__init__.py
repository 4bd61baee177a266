"""What the tasks of several labs have in common."""

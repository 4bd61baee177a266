"""The student's and the lecturer's editions of the worked notebooks."""

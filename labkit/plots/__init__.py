"""The explorer, the house style and ready-made pictures."""

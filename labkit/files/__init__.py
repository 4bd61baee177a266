"""Reading and writing CSV and xlsx files, in any encoding."""

"""Single stations and their methods of solution."""

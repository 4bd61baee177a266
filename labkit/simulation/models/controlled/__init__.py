"""One server whose mode follows the number in system."""

"""One server with conflicts, and an orbit of customers who try again."""

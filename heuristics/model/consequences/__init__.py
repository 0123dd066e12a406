"""What a plan means beyond its cost: its effects on users, and how it stands against the standards."""

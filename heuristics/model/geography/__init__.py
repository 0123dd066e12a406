"""Where zones and facilities lie: travel, what is nearest, and what each zone can reach."""

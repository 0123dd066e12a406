"""Where users go. A rule only gives weights or a ranking; all else belongs to its family, `weighted` or `ranked`."""

"""Branch and price, which spreads facility benefits over offers by column generation."""

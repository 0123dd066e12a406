"""Reading, writing and generating networks and plans."""

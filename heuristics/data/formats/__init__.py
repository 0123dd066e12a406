"""From files and data frames to cells: every format is read as a `Grid` of text."""

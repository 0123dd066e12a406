"""From files to cells: finding the file or sheet of each table, and reading any format as a `Grid` of text."""

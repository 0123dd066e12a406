"""From cells to columns: a `Table` finds its header and names its columns, which are then read as ids or numbers."""

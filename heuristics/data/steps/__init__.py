"""The steps of `network.yaml` that prepare a table's rows. Each says how many rows, and how much demand, it touched."""

"""Finding the file, sheet or layer that holds each table, by its usual name or through `network.yaml`."""

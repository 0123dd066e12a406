"""What a planner will be asked about a plan: whether it is an artefact of the model, and why each offer closes."""

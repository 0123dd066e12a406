"""What a `Run` works with: its threads, its count of work, its series and the check on its bounds."""

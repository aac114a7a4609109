"""What a release promises for good: its public names, and that its stored data opens."""

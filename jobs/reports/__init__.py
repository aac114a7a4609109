"""Reading what happened: finding jobs, saying how they stand, and adding them up."""

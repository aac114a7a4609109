"""A job's options: how they are spelt, whether they fit, and what they come to."""

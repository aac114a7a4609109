"""Embedding stand-ins for the fonts that a PDF names and does not hold."""

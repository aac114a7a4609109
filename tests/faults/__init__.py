"""The fault harness: real processes, printers that record what they print, and an audit of every job."""

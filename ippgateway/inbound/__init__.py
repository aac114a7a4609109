"""The IPP interface: `endpoint` takes a request through `gate` to its handler in `operations`."""

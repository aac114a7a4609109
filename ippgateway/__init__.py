"""IPP in both directions: the endpoint for clients, the client for printers, and DNS-SD."""

"""DNS-SD: advertising our queues, and finding the network's printers."""

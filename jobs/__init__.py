"""The domain: printers, queues and jobs, and every rule about them. It knows no HTTP."""

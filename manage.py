#!/usr/bin/env python
from printsvc.cli import main

if __name__ == "__main__":
    main()

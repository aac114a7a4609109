"""Everything that talks to printers."""

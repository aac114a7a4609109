"""Groups' rules, prices, allowances and the ledger."""

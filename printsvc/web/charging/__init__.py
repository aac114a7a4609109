"""The pages about money: prices, the terms of groups, and balances."""

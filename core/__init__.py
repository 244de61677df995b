"""Private: what every problem and method stands on (budget, ledger, result, errors)."""

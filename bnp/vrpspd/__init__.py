"""Private: bounds and proofs for routing with simultaneous pickup and delivery."""

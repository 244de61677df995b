"""Bounds and MIPs on a `Design`, and the formulations of its three problems."""

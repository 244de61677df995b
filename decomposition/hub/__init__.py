"""The Benders decomposition of hub location."""

"""The LP and the MIP of a `Design`, which its heuristics and its exact search both solve."""

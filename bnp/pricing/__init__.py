"""Pricing: the cheapest routes under load and time limits, at given reduced arc costs.

From the bottom up: `labels` defines a label, `dominance` compares two, and `labeling` has the
kernels. `network` turns resources and duals into their graphs, and `labeler` runs them.
`enumeration` and `thesis` build on those, as does `elementary`, which is behind the public
`pricer`.
"""

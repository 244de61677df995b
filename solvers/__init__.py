"""Private: the bridge to HiGHS and SCIP, the live LP, the tree and the volume algorithm."""

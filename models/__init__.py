"""Private: Pyomo formulations and the bridge to HiGHS and SCIP."""

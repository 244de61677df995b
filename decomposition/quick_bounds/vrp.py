def quick_bound(problem, run):
    return 0.0

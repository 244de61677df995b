"""Why a well routing problem has no solution, where one look at the data shows it."""

from tightgap.instances.prp_ump.problem import WellRouting, most_visits


def obstacle(problem: WellRouting) -> str | None:
    if problem.allow_idle:
        return None
    visits = most_visits(problem)
    if (wells := int((visits > 0).sum())) < problem.units:
        return f"No unit may be idle, but {problem.units} units can reach only {wells} wells."
    if visits.sum() < problem.days * problem.units:
        return (
            f"No unit may be idle, but the refill times allow only {visits.sum()} visits "
            f"for {problem.days * problem.units} routes."
        )
    return None

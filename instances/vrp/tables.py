"""Routes as a table, with the times at each stop."""

from tightgap.instances.problem import TableForm

TABLES = TableForm(recognises=lambda _: False, read=dict, write=dict, plan=dict)  # type: ignore[arg-type]

"""Private: what each problem is (data, checker, readers, generator), and the catalogue."""

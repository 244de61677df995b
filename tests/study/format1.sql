-- A study as format 1 stores it. This file is never rewritten.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE instances (
    instance TEXT PRIMARY KEY,
    problem TEXT NOT NULL,
    size INTEGER NOT NULL,
    maximise INTEGER NOT NULL,
    reference REAL,
    rounding REAL NOT NULL
);
INSERT INTO "instances" VALUES('format1','vrpspd',3,0,NULL,0.0);
CREATE TABLE planned (position INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE);
INSERT INTO "planned" VALUES(0,'f29839015e2cf13432b18c2b76c22ddc7aa223cbbe5555d28327efbfc2a7f6d7');
INSERT INTO "planned" VALUES(1,'56d47fbf9d6c3931243e6b7e3c28ebd835a7db580d73848517cd1627882228db');
CREATE TABLE runs (
    key TEXT PRIMARY KEY,
    instance TEXT NOT NULL,
    checksum TEXT NOT NULL,
    method TEXT NOT NULL,
    seed INTEGER NOT NULL,
    settings TEXT NOT NULL,
    result TEXT,
    error TEXT,
    environment TEXT NOT NULL,
    finished TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);
INSERT INTO "runs" VALUES('f29839015e2cf13432b18c2b76c22ddc7aa223cbbe5555d28327efbfc2a7f6d7','format1','5b021f3dd1ac777a97b1b7ec9f7d858ea5ac4a6e32dc7fdc326c3fa164562852','heuristic',0,'{"method": "heuristic", "solver": "highs", "options": {}, "iterations": 50, "seed": 0, "threads": 1}','{"format": 1, "problem": "vrpspd", "instance": "format1", "method": "heuristic", "seed": 0, "status": "feasible", "stop_reason": "iteration_limit", "objective": 11.0, "bound": 6.8499999931431494, "gap": 0.3772727278960773, "seconds": 0.0013, "message": null, "stats": {"moves": 50}, "history": [[0.0003, null, 6.8499999931431494], [0.001, 11.0, 6.8499999931431494], [0.0013, 11.0, 6.8499999931431494]], "solution": {"routes": [[1, 2], [3]]}}',NULL,'{"processor": "Intel(R) Xeon(R) Processor @ 2.60GHz", "cores": 2, "system": "Linux", "host": "example", "python": "3.11.7", "packages": {"tightgap": "0.1.0", "numba": "0.68.1", "numpy": "2.4.6", "pyomo": "6.11.0", "highspy": "1.16.1", "pyscipopt": "6.3.0", "pyvrp": "0.14.1"}}','2026-12-20 02:45:47');
INSERT INTO "runs" VALUES('56d47fbf9d6c3931243e6b7e3c28ebd835a7db580d73848517cd1627882228db','format1','5b021f3dd1ac777a97b1b7ec9f7d858ea5ac4a6e32dc7fdc326c3fa164562852','bnp',0,'{"method": "bnp", "solver": "highs", "options": {}, "iterations": 50, "seed": 0, "threads": 1}','{"format": 1, "problem": "vrpspd", "instance": "format1", "method": "bnp", "seed": 0, "status": "optimal", "stop_reason": "optimal", "objective": 11.0, "bound": 11.0, "gap": 0.0, "seconds": 0.0038, "message": null, "stats": {"moves": 50, "seconds": {"heuristic": 0.001002, "lp": 0.000189, "pricing": 0.00082}, "nodes": 1, "root_bound": 11.0}, "history": [[0.0003, null, 6.8499999931431494], [0.0011, 11.0, 6.8499999931431494], [0.0036, 11.0, 11.0], [0.0038, 11.0, 11.0]], "solution": {"routes": [[1, 2], [3]]}}',NULL,'{"processor": "Intel(R) Xeon(R) Processor @ 2.60GHz", "cores": 2, "system": "Linux", "host": "example", "python": "3.11.7", "packages": {"tightgap": "0.1.0", "numba": "0.68.1", "numpy": "2.4.6", "pyomo": "6.11.0", "highspy": "1.16.1", "pyscipopt": "6.3.0", "pyvrp": "0.14.1"}}','2026-12-20 02:45:54');
CREATE TABLE study (title TEXT NOT NULL);
INSERT INTO "study" VALUES('Gap study');
COMMIT;

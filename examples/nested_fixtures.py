"""Share tests among workers, each of which must set up every fixture that its tests are nested in."""

import subtreecover as sc

# (what it is nested in, a fixture or a test, its seconds)
STEPS = [
    ("session", "database", 30),
    ("database", "seed data", 20),
    ("seed data", "test_report", 45),
    ("seed data", "test_search", 25),
    ("seed data", "test_export", 40),
    ("database", "test_migrate", 35),
    ("database", "test_rollback", 10),
    ("session", "browser", 15),
    ("browser", "test_login", 20),
    ("browser", "test_checkout", 50),
    ("session", "test_parser", 12),
    ("session", "test_maths", 8),
]

cover = sc.solve(sc.Tree.from_edges(STEPS), 3)
for worker, (seconds, steps) in enumerate(zip(cover.loads, cover.subtrees, strict=True)):
    print(f"worker {worker}: {seconds} s, {' '.join(step for step in map(str, steps) if step.startswith('test_'))}")
print(f"the suite takes {cover.makespan} s ({cover.status}), against {cover.tree.total_weight} s on one worker")

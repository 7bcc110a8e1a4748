"""Seeded timings of test suites."""

from subtreecover.uses.shards.timings import FixtureTime, OwnTime, Timings


def nested_suite(rng, num_files):
    """Session, module and class fixtures. Also returns the edges of their tree, in milliseconds."""
    timings, edges = Timings(), []

    def add_fixture(above, key, milliseconds):
        timings.fixtures[key] = FixtureTime("", milliseconds / 1000, 0)
        edges.append((above, key, milliseconds))

    add_fixture("root", "database", 400)
    for file in (f"test_{number}.py" for number in range(num_files)):
        outer = rng.choice([(), ("database",)])
        add_fixture(outer[0] if outer else "root", file, rng.choice([0, 100, 300]))
        for group in (f"{file}::Test{number}" for number in range(rng.randint(1, 3))):
            add_fixture(file, group, rng.choice([0, 50, 200]))
            for test in (f"{group}::test_{number}" for number in range(rng.randint(2, 9))):
                edges.append((group, test, rng.randint(1, 150)))
                timings.tests[test] = OwnTime(edges[-1][2] / 1000, (*outer, file, group))
    return timings, edges


def tangled_suite(rng, num_tests, num_fixtures):
    """Each test uses any of the fixtures."""
    fixtures = {f"f{n}": FixtureTime("", rng.choice([0, 1, 5, 20]), rng.choice([0, 2])) for n in range(num_fixtures)}
    tests = {
        f"test_a.py::test_{number}": OwnTime(rng.randint(0, 9), tuple(key for key in fixtures if rng.random() < 0.4))
        for number in range(num_tests)
    }
    return Timings(tests, fixtures)

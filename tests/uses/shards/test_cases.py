"""Which cases of a function are split, when the machines may not have the same ones."""

import pytest

from subtreecover.uses.shards.values import digest
from tests.uses.shards.running import each_ran_once, fingerprint, passed, saved, shards, sizes

FIXED = [
    '@pytest.mark.parametrize("x", range(4))',
    '@pytest.mark.parametrize("x", [(n, f"{n}") for n in range(4)], ids=repr)',
    'ROWS = {"a": 1, "b": 2}\n@pytest.mark.parametrize("x", list(itertools.product(ROWS.items(), "ab")))',
    '@pytest.mark.parametrize("x", {"a", "b", "c", "d"})',
    '@pytest.mark.parametrize("x", sorted({(1, 2), (3, 4), (5, 6), (7, 8)}))',
    '@pytest.mark.parametrize("x", [object(), os.getcwd, 3, pytest.param([os.sep])])',
    '@pytest.mark.parametrize("x", [random.random(), 1, 2, 3], ids=list("abcd"))',
    'both = pytest.mark.parametrize(["x"], [[1], [2], [3], [4]])\n@both',
    'pytestmark = [pytest.mark.parametrize("x", "abcd")]',
    "@pytest.fixture(params=range(4))\ndef x(): pass",
    "@pytest.fixture(params=[1, 2, 3, pytest.param(4, id='last')])\ndef x(): pass",
]
COMPUTED = [
    '@pytest.mark.parametrize("x", list({(1, "a"), (2, "b"), (3, "c"), (4, "d")}))',
    '@pytest.mark.parametrize("x", os.path.join("a", "bc").replace(os.sep, "d"))',
    'ROWS = [1, 2, 3]\nROWS.append(len(os.sep) + 3)\n@pytest.mark.parametrize("x", ROWS)',
    'def pytest_generate_tests(metafunc): metafunc.parametrize("x", [{"n": n} for n in range(4)])',
    "@pytest.fixture(params=[types.SimpleNamespace(n=n) for n in range(4)])\ndef x(): pass",
]
RANDOM = [
    'from helper import draw as rows\n@pytest.mark.parametrize("x", rows())',
    'def pytest_generate_tests(metafunc): metafunc.parametrize("x", random.sample(range(5), 4))',
    '@pytest.mark.parametrize("x", [random.random() for _ in range(4)])',
    '@pytest.mark.parametrize("x", [random.randint(5, 9), 1, 2, 3])',
    'ROWS = [[1], [2], [3], [4]]\nrandom.shuffle(ROWS)\n@pytest.mark.parametrize("x", ROWS)',
    '@pytest.mark.parametrize("x", range(4), ids=lambda _: uuid.uuid4().hex)',
    '@pytest.mark.parametrize("x", [object() for _ in range(4)], ids=repr)',
    '@pytest.mark.parametrize("x", [object() for _ in range(4)])',
]


def write(suite, heads):
    suite.makepyfile(helper="import random\ndef draw(): return random.sample(range(4), 4)")
    for number, head in enumerate(heads):
        text = f"import itertools, os, random, types, uuid, pytest\n{head}\ndef test_it(x): pass"
        suite.makepyfile(**{f"test_{number}": text})


def kept_files(run):
    lines = [line for line in run.outlines if "together" in line]
    return {name.partition("::")[0] for line in lines for name in line.rpartition(": ")[2].split(", ")}


def test_what_the_source_fixes_is_split_at_once_and_what_is_computed_once_it_is_recorded(suite):
    write(suite, [*FIXED, *COMPUTED, *RANDOM])
    files = [f"test_{number}.py" for number in range(len(FIXED + COMPUTED + RANDOM))]
    assert kept_files(suite.runpytest("--tree-shard=1/2")) == set(files[len(FIXED) :])
    suite.runpytest("--tree-record")
    assert kept_files(suite.runpytest("--tree-shard=1/2")) == set(files[-len(RANDOM) :])
    assert kept_files(suite.runpytest("--tree-shard=1/2", "--tree-trust=cases")) == set()


def write_rows(suite, rows):
    """Six plain tests, and a function whose rows are computed from the machine's number, m."""
    suite.makepyfile(
        test_a=f"""
        import os, pytest
        from conftest import work
        m = int(os.environ.get("MACHINE", 1))
        @pytest.mark.parametrize("row", {rows})
        def test_rows(row):
            work(1)
            with open("ran.txt", "a") as file: print(row, file=file)
        @pytest.mark.parametrize("n", range(6))
        def test_plain(n): work(1)
        """
    )


def rows_run(suite):
    return sorted((suite.path / "ran.txt").read_text().splitlines())


def test_a_case_follows_its_value_and_not_its_place(suite):
    write_rows(suite, "[[(n + m) % 12] for n in range(12)]")
    suite.runpytest("--tree-record")
    (suite.path / "ran.txt").unlink()
    runs = shards(suite, 3)
    assert rows_run(suite) == sorted(f"[{n}]" for n in range(12))
    assert (sizes(runs), len(set(map(fingerprint, runs)))) == ([6, 6, 6], 1)


def test_cases_that_differ_by_machine_move_no_other_test_and_change_the_fingerprint(suite):
    write_rows(suite, "[f'{m}-{n}' for n in range(5 + m)]")
    suite.runpytest("--tree-record")
    runs = shards(suite, 3)
    assert sorted(test for run in runs for test in passed(run) if "plain" in test) == [
        f"test_a.py::test_plain[{n}]" for n in range(6)
    ]
    assert fingerprint(runs[0]) != fingerprint(runs[1]) == fingerprint(runs[2])
    runs[1].stdout.fnmatch_lines(["*kept 7 tests together, as their parameters differ from*: test_a.py::test_rows"])


@pytest.mark.parametrize("row", ["n", "[n]"])
def test_a_new_case_or_a_selection_keeps_the_others_split_and_old_cases_are_dropped(suite, row):
    write_rows(suite, f"[{row} for n in range(0 * m, 12)]")
    suite.runpytest("--tree-record")
    write_rows(suite, f"[{row} for n in range(0 * m, 13)]")
    runs = shards(suite, 3)
    assert (each_ran_once(runs, 19), sizes(runs)) == (True, [6, 6, 7])
    assert sizes(shards(suite, 2, "-k", "rows and not 1")) == [4, 5]
    write_rows(suite, f"[{row} for n in range(20 + m, 23)]")
    suite.runpytest("--tree-record")
    assert len(saved(suite).settled.tests) == 8


def test_a_digest_does_not_depend_on_order_or_place(tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    assert digest([{"a": 1, "b": {0, 8}}, one / "x"], one) == digest([{"b": {8, 0}, "a": 1}, other / "x"], other)
    loop = []
    loop.append(loop)
    assert len({digest(value, one) for value in (1, 1.0, "1", [1], (1,), [1, 2], [2, 1], int, loop, 10**5000)}) == 10


@pytest.mark.parametrize("options", [["--tree-shard=1/1"], ["--tree-record"]])
def test_no_parsed_source_is_held_while_the_tests_run(suite, options):
    suite.makepyfile("""
        import ast, gc, pytest

        @pytest.mark.parametrize("word", ["only in this module"])
        def test_it(word):
            gc.collect()
            assert not [one for one in gc.get_objects() if type(one) is ast.Constant and one.value == word]
    """)
    assert len(passed(suite.runpytest(*options))) == 1

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import subtreecover as sc
from subtreecover.io.read import read_problem
from tests.io.reading import read, read_aloud
from tests.tree.shapes import seeded


@seeded
@given(st.lists(st.integers(0, 2**55), min_size=2, max_size=9), st.integers(1, 9))
def test_round_trip_in_both_layouts(times, machines):
    line = " ".join(map(str, times))
    for text in (f"c note\np p_cmax {len(times)} {machines}\n{line} 0\n", f"{machines} \r\n{len(times)} \r\n {line}"):
        assert read_problem(io.StringIO(text)) == (sc.Tree.star(times), machines)


@pytest.mark.parametrize("text", ["5\n4\n3\n2.5\n", "5 4 3 2.5", "seconds\n5\n4\n3\n2.5", "p p_cmax 4 2\n5 4 3 2.5"])
def test_other_lists(text):
    assert read(text, None) == sc.Tree.star([5, 4, 3, 2.5])


@pytest.mark.parametrize("text", ["5,4,3,2.5", "5, 4, 3, 2.5", "5;4;3;2,5", "5 4 3 2,5"])
def test_commas_are_separators_or_decimal_marks(text):
    assert read(text, "jobs") == sc.Tree.star([5, 4, 3, 2.5])


def test_counts_that_could_be_jobs_are_read_aloud():
    with pytest.warns(UserWarning, match="3 machines and 2 jobs"):
        assert read_aloud("3\n2\n7\n8\n", "jobs") == sc.Tree.star([7, 8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p p_cmax 3 2\n5 4 0", "line 1 announces 3 jobs, but 2 follow"),
        ("2\n4\n5 4 3", "line 2 announces 4 jobs, but 3 follow"),
        ("p p_cmax x", "expected 'p p_cmax JOBS MACHINES'"),
        ("5\n4\nx\n", "line 3: the time 'x' is not a number"),
        ("5\n-4\n", "line 2, job 1: the weight is negative"),
        ("100,200,300", "could be one time or several"),
        ("times\n", "no job times"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(sc.InputError, match=message):
        read(text, "jobs")


def test_published_instances(shared):
    with open(shared / "scheduling/OPTIMA.tsv") as index:
        for row in csv.DictReader(index, delimiter="\t"):
            tree, machines = read_problem(shared / "scheduling" / row["file"])
            assert (tree.num_leaves, machines) == (int(row["n"]), int(row["machines"]))

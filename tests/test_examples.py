import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"


def test_feeder_crews():
    names = runpy.run_path(str(EXAMPLES / "feeder_crews.py"))
    assert (names["feeder"].num_vertices, names["feeder"].total_weight) == (906, 1431.47)
    assert names["fleet"].num_tours == 5


def test_prefix_trie_gpus():
    names = runpy.run_path(str(EXAMPLES / "prefix_trie_gpus.py"))
    plan = names["plan"]
    assert (plan.num_steps, plan.makespan) < (names["cut_steps"], max(names["cut"]))


def test_reconcile_counts():
    names = runpy.run_path(str(EXAMPLES / "reconcile_counts.py"))
    x = names["result"].x
    assert (names["result"].status, x[:, 0].sum()) == ("optimal", names["true"].sum())
    assert x[::50, 1].tolist() == x[:, 0].reshape(60, 50).sum(axis=1).tolist()

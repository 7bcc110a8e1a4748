import runpy
from pathlib import Path

import subtreecover as sc

EXAMPLES = Path(__file__).parent.parent / "examples"


def test_feeder_crews():
    names = runpy.run_path(str(EXAMPLES / "feeder_crews.py"))
    assert (names["feeder"].num_vertices, names["feeder"].total_weight) == (906, 1431.47)
    assert names["fleet"].num_tours == 5


def test_prefix_trie_gpus():
    names = runpy.run_path(str(EXAMPLES / "prefix_trie_gpus.py"))
    cover = names["cover"]
    assert sc.verify(cover.tree, cover)
    assert cover.lower_bound <= cover.makespan < 0.95 * names["contiguous"]


def test_nested_fixtures(capsys):
    runpy.run_path(str(EXAMPLES / "nested_fixtures.py"))
    assert "the suite takes 130 s (optimal), against 310 s" in capsys.readouterr().out

"""The comparison with other solvers is fair to them, and believes none of them."""

import time

import click
import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks import compare, peers_cover, peers_fleet, peers_program, trees
from benchmarks.isolation import Step, run_apart
from tests.cover import oracle
from tests.treefold.families import make


def overrunning(_case, _time_limit, track):
    track.start()
    track.report(solution=7, bound=2)
    track.report(value=3)
    time.sleep(600)


def boasting(case, _time_limit, track):
    track.start()
    track.report(solution=np.zeros(len(case.parents), np.int64), bound=int(case.weights.sum()) + 1)


def test_a_solver_that_overruns_is_killed_and_keeps_what_it_has_shown():
    run = run_apart(overrunning, None, 0.1, evaluate=int)
    assert (run.end, run.at()) == ("killed", Step(run.at().seconds, 7, 2))


def test_a_false_bound_stops_the_comparison(tmp_path):
    case, journal = peers_cover.Case("star", *trees.star(5), 2), compare.Journal(tmp_path / "runs", {}, resume=False)
    with pytest.raises(click.ClickException, match="claims the bound"):
        compare.run_all([case], {"boasting": boasting}, 1, journal)


@pytest.mark.parametrize("solver", ["cp-sat", "highs", "routing"])
def test_each_peer_improves_its_warm_start_to_the_optimum(solver):
    parents, weights = trees.phylogeny(8, seed=1)
    case = peers_cover.Case("phylogeny", parents, 6 * weights, 3)
    optimum = oracle.makespans(parents.tolist(), case.weights.tolist(), 3)[2]
    run = run_apart(peers_cover.SOLVERS[solver], case, 1 if solver == "routing" else 60, case.evaluate)
    assert run.steps[0].value > run.at().value == optimum
    assert run.at().bound == (None if solver == "routing" else optimum)


def test_cp_sat_improves_first_fit_to_the_fewest_tours():
    parents, weights = np.array([-1, 0, 1, 1, 1, 1, 1, 1]), np.array([0, 7, 10, 8, 8, 6, 4, 4])
    case = peers_fleet.Case("a star on a stem", parents, weights, 27)
    ours, first_fit, cp_sat = (run_apart(solver, case, 60, case.evaluate) for solver in peers_fleet.SOLVERS.values())
    assert first_fit.at().value == cp_sat.steps[0].value == 3
    assert cp_sat.at().value == cp_sat.at().bound == ours.at().value == 2
    with pytest.raises(AssertionError, match="passes the cap"):
        case.evaluate(np.array([0, 0, 0, 0, 0, 1, 1, 1]))


def test_squares_go_to_the_peer_that_takes_them():
    case = peers_program.Case("balance", make("balance", 3, most=3))
    ours, cp_sat, highs = (run_apart(solver, case, 60, case.evaluate) for solver in peers_program.SOLVERS.values())
    assert cp_sat.steps[0].value > cp_sat.at().value == cp_sat.at().bound == ours.at().value
    assert highs.end == "takes no squares"


def test_a_folder_of_trees_and_job_lists(tmp_path):
    (tmp_path / "jobs.txt").write_text("2 5\n3 3 2 2 2\n")
    (tmp_path / "tree.nwk").write_text("((a:0.4,b:0.4,c:0.4,d:0.4):1);")
    (tmp_path / "notes.md").write_text("Not a tree.")
    arguments = ["--trees", str(tmp_path), "--solver", "subtreecover", "-o", str(tmp_path / "out")]
    result = CliRunner().invoke(compare.main, arguments)
    assert result.exit_code == 0, result.output
    assert "| jobs.txt, m = 2 | 6 | proved in" in result.stdout
    assert "| tree.nwk, m = 3 | 18 | proved in" in result.stdout
    assert "notes.md" in result.stderr
    assert (tmp_path / "out/covers.png").exists()
    assert CliRunner().invoke(compare.main, [*arguments, "--resume"]).stdout == result.stdout

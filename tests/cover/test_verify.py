import random
from dataclasses import replace

import numpy as np
import pytest

import subtreecover as sc
from subtreecover.cover.certificates import check_certificate
from tests.cover.instances import instances

TREE = sc.Tree.from_parents([-1, 0, 1, 1, 1, 0], [0, 10, 4, 4, 5, 3])


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"assignment": np.zeros(6, dtype=np.int64)}, "salesman 0's subtree weighs 26"),
        ({"assignment": np.array([0, 0, 0, 1, 1])}, "each of the 6 vertices"),
        ({"assignment": np.array([0, 0, 0, 1, 1, -1])}, "vertex 5 is given to salesman -1"),
        ({"makespan": 17}, "the makespan is 18, not 17"),
        ({"lower_bound": 19}, "the bound 19"),
        ({"lower_bound": 17}, "called optimal"),
        ({"status": sc.Status.INFEASIBLE}, "cannot be infeasible"),
        ({"certificate": sc.Certificate("deepest leaf", (4,))}, "does not prove"),
        ({"certificate": sc.Certificate("deepest leaf", (6,))}, "does not have"),
        ({"certificate": sc.Certificate("trust me")}, "unknown kind"),
        ({"certificate": sc.Certificate("prizes", (2, 3), (1, -1))}, "non-negative"),
        ({"certificate": sc.Certificate("prizes", (2, 2, 2), (1, 1, 1))}, "one non-negative prize"),
    ],
)
def test_a_false_claim_about_a_cover_is_named(claims, fault):
    with pytest.raises(sc.VerificationError, match=fault):
        sc.verify(TREE, replace(sc.solve(TREE, 2), **claims))


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"max_weight": 17}, "over 17"),
        ({"max_weight": 26}, "does not prove"),
        ({"num_tours": 1}, "there are 2 tours"),
        ({"lower_bound": 1}, "called optimal"),
        ({"status": sc.Status.INFEASIBLE}, "does not prove"),
    ],
)
def test_a_false_claim_about_a_fleet_is_named(claims, fault):
    with pytest.raises(sc.VerificationError, match=fault):
        sc.verify(TREE, replace(sc.fewest_tours(TREE, 18), **claims))


def test_it_says_when_a_bound_was_not_rechecked():
    cover = sc.solve(TREE, 2)
    assert "holds by its certificate" in sc.verify(TREE, cover)
    assert "not rechecked" in sc.verify(TREE, replace(cover, certificate=None))


def test_tampered_prizes_are_rejected():
    tree = sc.Tree.star(np.random.default_rng(3).integers(60, 140, 100))
    cover = sc.solve(tree, 42, time_limit=None, work_limit=10**9)
    assert cover.certificate.kind == "prizes"
    sc.verify(tree, cover)
    tampered = replace(cover.certificate, values=cover.certificate.values[::-1])
    with pytest.raises(sc.VerificationError, match="does not prove"):
        sc.verify(tree, replace(cover, certificate=tampered))


def test_no_certificate_refutes_a_cap_that_is_attained():
    rng = random.Random(0)
    for case in instances(1000):
        vertices = tuple(range(len(case.parents)))
        for certificate in (
            sc.Certificate("deepest leaf", vertices),
            sc.Certificate("multiplicity"),
            sc.Certificate("counting", values=(rng.randint(0, 10),)),
            sc.Certificate("prizes", vertices, tuple(weight + rng.randint(0, 2) for weight in case.weights)),
        ):
            with pytest.raises(sc.VerificationError, match="does not prove"):
                check_certificate(
                    certificate, case.parents, case.weights, case.m, case.reduction.to_units(case.optimum)
                )

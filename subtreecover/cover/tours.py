"""From an assignment to each salesman's subtree and walk, in time linear in their length."""

import numpy as np

from subtreecover._core import Ints


def visited_vertices(parents: Ints, assignment: Ints, num_salesmen: int) -> list[list[int]]:
    """Each salesman's vertices with their paths from the root, parents first."""
    parent, root = parents.tolist(), int(parents.argmin())
    order = np.argsort(assignment, kind="stable")
    visited = [[root] for _ in range(num_salesmen)]
    last_visitor = [-1] * len(parent)
    for vertex, salesman in zip(order.tolist(), assignment[order].tolist(), strict=True):
        last_visitor[root] = salesman
        path = []
        while last_visitor[vertex] != salesman:
            last_visitor[vertex] = salesman
            path.append(vertex)
            vertex = parent[vertex]
        visited[salesman] += reversed(path)
    return visited


def closed_walks(parents: Ints, subtrees: list[list[int]]) -> list[list[int]]:
    """A depth-first walk around each subtree, which lists its root first."""
    parent, walks = parents.tolist(), []
    for subtree in subtrees:
        children: dict[int, list[int]] = {}
        for vertex in reversed(subtree[1:]):
            children.setdefault(parent[vertex], []).append(vertex)
        walk = [vertex := subtree[0]]
        for _ in range(2 * len(subtree) - 2):
            vertex = children[vertex].pop() if children.get(vertex) else parent[vertex]
            walk.append(vertex)
        walks.append(walk)
    return walks

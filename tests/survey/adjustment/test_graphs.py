"""The loops of a net, held against the theory of graphs."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from sokuchi.survey.adjustment.quality import graphs


def graph_of(sides):
    """Return the graph with these sides, as each point's neighbours and their distances."""
    graph = {}
    for number, (a, b) in enumerate(sides):
        graph.setdefault(str(a), {})[str(b)] = graph.setdefault(str(b), {})[str(a)] = 1000 + number % 7
    return graph


def assert_are_all_the_loops(loops, graph):
    """Check that the loops are simple, independent and complete.

    A net has as many independent loops as sides, less its points, plus its separate parts.
    """
    sides = sorted({tuple(sorted((a, b))) for a in graph for b in graph[a]})
    parts = connected_components(np.array([[b in graph[a] for b in graph] for a in graph]))[0]
    assert len(loops) == len(sides) - len(graph) + parts
    walks = np.zeros((len(loops), len(sides)))
    for walk, loop in zip(walks, loops, strict=True):
        assert loop[0] == loop[-1]
        assert len(set(loop)) == len(loop) - 1 >= 3
        for a, b in itertools.pairwise(loop):
            walk[sides.index(tuple(sorted((a, b))))] = 1 if a < b else -1
    assert not loops or np.linalg.matrix_rank(walks) == len(loops)


@settings(max_examples=60)
@given(st.sets(st.tuples(st.integers(0, 14), st.integers(0, 14)), min_size=3, max_size=40), st.integers(0, 3))
def test_every_loop_is_found_once(pairs, hubs):
    sides = [(a, b) for a, b in pairs if a != b] + [(0, 1)]
    sides += [(hub, leaf) for hub in range(hubs) for leaf in range(100 + 10 * hub, 150 + 10 * hub)]
    graph = graph_of(sides)
    assert_are_all_the_loops(graphs.loops(graph), graph)


def test_a_ring_that_triangles_surround_is_found():
    ring = [(n, (n + 1) % 6) for n in range(6)]
    graph = graph_of([*ring, *((end, 10 + a) for a, b in ring for end in (a, b))])
    assert [len(loop) - 1 for loop in graphs.loops(graph)] == [3] * 6 + [6]


def test_the_work_for_base_stations_grows_only_with_the_points(monkeypatch):
    """Three base stations have a baseline to every point, so each smallest loop has four sides."""
    pushes, push = [], graphs.heapq.heappush
    monkeypatch.setattr(graphs.heapq, "heappush", lambda *both: (pushes.append(1), push(*both)))
    work = []
    for count in (100, 400):
        pushes.clear()
        loops = graphs.loops(graph_of(itertools.product(("K1", "K2", "K3"), range(count))))
        assert [len(loop) - 1 for loop in loops] == [4] * (2 * count - 2)
        work.append(len(pushes))
    assert work[1] < 4.5 * work[0]

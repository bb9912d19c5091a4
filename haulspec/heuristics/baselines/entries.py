"""The kernels that each method calls from Python."""

import numpy as np

from haulspec.heuristics.runtime.warmup import Call


def calls(method: str) -> list[Call]:
    return _of_lns() if method == "lns" else _of_tours(method)


def _of_lns() -> list[Call]:
    from haulspec.heuristics.baselines.heggen.operators import lns_step
    from haulspec.heuristics.drayage.entries import blank_search

    return [(lns_step, (0, 0.0, np.zeros(0), *blank_search()))]


def _of_tours(method: str) -> list[Call]:
    from haulspec.heuristics.baselines import feasibility, route_scores
    from haulspec.heuristics.baselines.gocmen import mutations
    from haulspec.heuristics.baselines.hu import permutations
    from haulspec.heuristics.baselines.rajaei import walls
    from haulspec.heuristics.tours.entries import blank_search

    tours, cargo, _, bench, _ = blank_search()
    scoring, genes = (tours, *feasibility.scratch(tours, np.uint64(0))), np.zeros((1, 1), np.int64)
    own = {
        "colgen": (walls.pack_walls, (cargo, bench, np.zeros(1, walls.WallSpace), np.zeros(1, walls.Point))),
        "cluster_first": (mutations.next_generation, (genes, genes, np.zeros(1), 0, *scoring)),
        "evolution": (permutations.evolve, (0.0, 0.0, tours, permutations.new_population(genes, 1), *scoring[1:])),
    }
    return [(route_scores.score_route, (genes[0], 0, *scoring)), own[method]]

"""The evolutionary algorithm of Hu et al. (2015), section 5."""

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.baselines.hu.permutations import evolve, new_population
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.support.records import NONE


def evolution(ground: SearchContext) -> SearchResult:
    tours, budget, settings = ground.tours, ground.budget, ground.compiled.problem.settings.evolution
    random, judge = np.random.default_rng(ground.seed), FeasibilityCheck(ground)
    genes = np.array([random.permutation(len(tours.visits)) for _ in range(settings.population)])
    population, generations = new_population(genes, len(tours.vehicles)), 0
    most = settings.generations if budget.iterations is None else min(settings.generations, budget.iterations)
    while generations == 0 or (generations < most and not budget.is_over()):
        evolve(float(settings.crossover), float(settings.mutation), tours, population, *judge.scratch)
        generations += 1
    routes, end = [], len(tours.visits)
    while end > 0:
        first, vehicle = int(population.cuts[end].first), int(population.cuts[end].vehicle)
        routes.append(None if vehicle == NONE else judge.tour(vehicle, population.elite[first:end].tolist()))
        end = first
    return SearchResult(judge.solution(list(filter(None, routes))), generations, generations == settings.generations)

"""The evolutionary algorithm of Hu et al. (2015), section 5. An individual is a permutation of all the visits."""

import numpy as np

from haulspec.heuristics.baselines.feasibility import FeasibilityCheck
from haulspec.heuristics.baselines.hu.permutations import Population, evolve, new_population
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.loading.route_loads import LoadedTour
from haulspec.support.records import NONE


def evolution(context: SearchContext) -> SearchResult:
    """Return the routes of the best individual. At least one generation is scored, whatever the budget."""
    tours = context.tours
    budget = context.budget
    settings = context.compiled.problem.settings.evolution
    random = np.random.default_rng(context.seed)
    check = FeasibilityCheck(context)
    genes = np.array([random.permutation(len(tours.visits)) for _ in range(settings.population)])
    population = new_population(genes, len(tours.vehicles))
    max_generations = settings.generations
    if budget.iterations is not None:
        max_generations = min(max_generations, budget.iterations)
    generations = 0
    while generations == 0 or (generations < max_generations and not budget.is_over()):
        evolve(float(settings.crossover), float(settings.mutation), population, tours, check.evaluator, check.rng)
        generations += 1
    routes = check.solution(_elite_routes(population, check))
    return SearchResult(routes, generations, generations == settings.generations)


def _elite_routes(population: Population, check: FeasibilityCheck) -> list[LoadedTour]:
    """Return the routes into which the best permutation was split, from the last to the first."""
    routes = []
    end = len(population.elite)
    while end > 0:
        label = population.labels[end]
        visits = population.elite[label.first : end].tolist()
        if label.vehicle != NONE and (route := check.tour(int(label.vehicle), visits)):
            routes.append(route)
        end = label.first
    return routes

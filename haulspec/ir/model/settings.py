"""The `solve` block, with the parameters of the published methods. Their defaults are the papers' values, if given."""

from fractions import Fraction
from typing import Annotated

from pydantic import Field

from haulspec.ir.model import field_types as types
from haulspec.ir.model.base import Model, Share
from haulspec.ir.model.declaration import ALWAYS_ON, SpecField, record_of
from haulspec.ir.model.dimensions import TIME

_MAX_LABELS = 100
_MAX_SIZE = 10_000  # of a parameter that takes memory, such as a population
_MAX_STEPS = 10**9

_Labels = Annotated[int, Field(ge=1, le=_MAX_LABELS)]
_Size = Annotated[int, Field(ge=1, le=_MAX_SIZE)]
_Parents = Annotated[int, Field(ge=2, le=_MAX_SIZE)]
_Steps = Annotated[int, Field(ge=1, le=_MAX_STEPS)]

_SIZE = types.Integer(1, _MAX_SIZE)
_STEPS = types.Integer(1, _MAX_STEPS)
_WORD = types.Text(may_be_bare=True)
_SECONDS = types.Quantity(TIME, "s", Fraction(1, 60), "positive", may_be_bare=True)


class Colgen(Model):
    """The parameters of the column generation heuristic of Rajaei et al."""

    labels: Annotated[
        _Labels | None,
        SpecField(
            types.Integer(1, _MAX_LABELS),
            "The maximum number of labels at a node: by default 5 up to 250 orders, 3 up to 500, and then 2.",
            "4",
            feature=ALWAYS_ON,
        ),
    ] = None
    wall_points: Annotated[
        _Size, SpecField(_SIZE, "A wall is closed once it has more extreme points.", "200", feature=ALWAYS_ON)
    ] = 150
    side_points: Annotated[
        _Size,
        SpecField(
            _SIZE, "The same limit for the space beside two walls, and that on top of them.", "80", feature=ALWAYS_ON
        ),
    ] = 50


class ClusterFirst(Model):
    """The parameters of the cluster-first, route-second method, which uses k-means and a genetic algorithm."""

    clusters: Annotated[
        _Size | None,
        SpecField(_SIZE, "The k of k-means; by default about the number of vehicles needed.", "8", feature=ALWAYS_ON),
    ] = None
    population: Annotated[
        _Size,
        SpecField(_SIZE, "The tours of one vehicle in each generation, rounded up to fours.", "60", feature=ALWAYS_ON),
    ] = 100
    generations: Annotated[
        _Steps, SpecField(_STEPS, "The maximum number of generations for each vehicle.", "500", feature=ALWAYS_ON)
    ] = 1000


class Evolution(Model):
    """The parameters of the evolutionary algorithm of Hu et al."""

    population: Annotated[
        _Parents,
        SpecField(types.Integer(2, _MAX_SIZE), "The permutations in each generation.", "50", feature=ALWAYS_ON),
    ] = 30
    crossover: Annotated[
        Share, SpecField(types.SHARE, "The probability that two parents are crossed.", "80%", feature=ALWAYS_ON)
    ] = Fraction(7, 10)
    mutation: Annotated[
        Share, SpecField(types.SHARE, "The probability that a child has two genes swapped.", "30%", feature=ALWAYS_ON)
    ] = Fraction(2, 5)
    generations: Annotated[
        _Steps, SpecField(_STEPS, "The maximum number of generations.", "5000", feature=ALWAYS_ON)
    ] = 20_000


class Lns(Model):
    """The parameters of the large neighbourhood search of Heggen et al."""

    iterations: Annotated[
        _Steps, SpecField(_STEPS, "The maximum number of iterations.", "10000", feature=ALWAYS_ON)
    ] = 3000
    removal: Annotated[
        Share,
        SpecField(
            types.SHARE,
            "The share of the shipments that each iteration removes; at least two are.",
            "10%",
            feature=ALWAYS_ON,
        ),
    ] = Fraction(1, 20)
    deviation: Annotated[
        Share | None,
        SpecField(
            types.SHARE,
            "The share of the road cost by which a step may be worse: by default 1%, or 0% if sequential.",
            "2%",
            feature=ALWAYS_ON,
        ),
    ] = None


class Settings(Model):
    """The `solve` block: defaults that flags and arguments override. `time_limit` is in seconds."""

    backend: Annotated[
        str | None,
        SpecField(_WORD, "`auto`, `heuristic`, `highs`, `scip`, `cvxpy` or a plugin.", "heuristic", feature=ALWAYS_ON),
    ] = None
    method: Annotated[str | None, SpecField(_WORD, "A method of that backend.", "colgen", feature=ALWAYS_ON)] = None
    time_limit: Annotated[
        Annotated[float, Field(gt=0)] | None,
        SpecField(_SECONDS, "Wall time of the whole solve. A bare number is in seconds.", "2 min", feature=ALWAYS_ON),
    ] = None
    seed: Annotated[
        Annotated[int, Field(ge=0)] | None,
        SpecField(types.Integer(0, 10**15), "The seed of the random choices.", "7", feature=ALWAYS_ON),
    ] = None
    gap: Annotated[
        Annotated[float, Field(ge=0, le=1)] | None,
        SpecField(types.SHARE, "A plan within this share of its bound is optimal.", "1%", feature=ALWAYS_ON),
    ] = None
    colgen: Annotated[
        Colgen, SpecField(record_of(Colgen), "The parameters of this method.", "{ labels: 4 }", feature=ALWAYS_ON)
    ] = Field(default_factory=Colgen)
    cluster_first: Annotated[
        ClusterFirst,
        SpecField(record_of(ClusterFirst), "The parameters of this method.", "{ clusters: 8 }", feature=ALWAYS_ON),
    ] = Field(default_factory=ClusterFirst)
    evolution: Annotated[
        Evolution,
        SpecField(record_of(Evolution), "The parameters of this method.", "{ population: 50 }", feature=ALWAYS_ON),
    ] = Field(default_factory=Evolution)
    lns: Annotated[
        Lns, SpecField(record_of(Lns), "The parameters of this method.", "{ removal: 10% }", feature=ALWAYS_ON)
    ] = Field(default_factory=Lns)

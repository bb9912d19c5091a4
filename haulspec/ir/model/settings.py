"""The parameters of the papers' methods. A default is the paper's value, where it gives one."""

from fractions import Fraction
from typing import Annotated

from pydantic import Field

from haulspec.ir.model.base import Model, Share

MAX_OF_A_PARAMETER = 10_000  # of one that takes memory
MAX_STEPS = 10**9

Some = Annotated[int, Field(ge=1, le=MAX_OF_A_PARAMETER)]
Steps = Annotated[int, Field(ge=1, le=MAX_STEPS)]


class Colgen(Model):
    labels: Annotated[int, Field(ge=1, le=100)] | None = None
    wall_points: Some = 150
    side_points: Some = 50


class ClusterFirst(Model):
    clusters: Some | None = None
    population: Some = 100
    generations: Steps = 1000


class Evolution(Model):
    population: Annotated[int, Field(ge=2, le=MAX_OF_A_PARAMETER)] = 30
    crossover: Share = Fraction(7, 10)
    mutation: Share = Fraction(2, 5)
    generations: Steps = 20_000


class Lns(Model):
    iterations: Steps = 3000
    removal: Share = Fraction(1, 20)
    deviation: Share | None = None

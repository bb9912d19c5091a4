"""The flags that steer a solve, which `solve` and `compare` share."""

from pathlib import Path
from typing import Annotated

from typer import Option

TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Wall time of one whole solve: 10, or none with --iterations.")
]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Stop after this many; a seed then always gives the same plan.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Of the random choices; 0 by default.")]
Threads = Annotated[int | None, Option(metavar="N", help="All cores by default.")]
Gap = Annotated[
    float | None, Option(metavar="G", help="Call a plan optimal within this share of its bound; 0 by default.")
]
Start = Annotated[Path | None, Option(metavar="PLAN", help="Begin from an earlier plan, though the orders changed.")]
Lock = Annotated[
    list[str] | None, Option(metavar="ROUTE,...", help="Keep these routes of the earlier plan exactly as they are.")
]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Work on the dask cluster of this scheduler.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Write a report as one offline HTML file.")]

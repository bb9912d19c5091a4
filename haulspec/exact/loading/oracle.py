"""Which questions CP-SAT is asked about a load, and in what order."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from haulspec.compiler.formulations.loading.boxes import Positions
from haulspec.compiler.formulations.loading.rules import inexact_rules
from haulspec.compiler.loading.loads import Load, NoGoodCut, PackingAnswer
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.loading.model import Question, ask
from haulspec.ir.plan import Placement

_FINENESSES = (1, 4, 24, 120)  # times the grid that the sizes share
_SHORTCUT_SHARE = 0.15  # of the work, for a question that would only ban more at once

Verdict = list[Placement] | NoGoodCut | None
_Replies = dict[Question, PackingAnswer]


class PackingOracle:
    def __init__(
        self, compiled: CompiledTours, stays_matter: bool, threads: int, should_stop: Callable[[], bool]
    ) -> None:
        self._compiled, self._stays_matter = compiled, stays_matter
        self._threads, self._should_stop = threads, should_stop
        self._is_inexact = bool(inexact_rules(compiled, Positions.ROUNDED))
        self.near: dict[Load, Sequence[Placement]] = {}  # where a master would put the boxes
        self.work = 0.0  # so far, in deterministic seconds
        self._answered: dict[Question, bool] = {}
        self._failed: dict[Question, float] = {}  # with this much work
        self._sequences: Counter[Load] = Counter()  # of the same goods, asked about so far

    def note_possible(self, load: Load) -> None:
        for positions in (None, Positions.ROUNDED):
            self._answered[Question(load.unordered, False, positions)] = True
        self._answered[Question(load, True, None)] = True

    def may_yet_decide(self, load: Load) -> bool:
        """False once every question has its answer, and the answers leave the load open."""
        return any(question not in self._answered for question in self._questions(load))

    def decide(self, loads: Sequence[Load], work: float) -> dict[Load, Verdict]:
        """The threads learn nothing from each other until all are done, so the result does not depend on timing."""
        self._sequences.update(load.unordered for load in loads)
        replies: list[_Replies] = [{} for _ in loads]
        with ThreadPoolExecutor(self._threads) as threads:
            verdicts = list(threads.map(self._decide, loads, [work] * len(loads), replies))
        for question, reply in (pair for some in replies for pair in some.items()):
            self.work += reply.work
            if reply.is_possible is None:
                self._failed[question] = reply.work
            else:
                self._answered[question] = reply.is_possible
        return dict(zip(loads, verdicts, strict=True))

    def _is_ordered(self, load: Load) -> bool:
        return self._stays_matter and len(load.calls) > 1

    def _questions(self, load: Load) -> Iterator[Question]:
        """Ever finer grids close in on continuous positions, from both sides."""
        is_ordered = self._is_ordered(load)
        yield Question(load, is_ordered, None)
        for fineness in _FINENESSES if self._is_inexact else _FINENESSES[:1]:
            yield Question(load, is_ordered, Positions.ROUNDED, fineness)
            yield Question(load, is_ordered, Positions.ON_GRID, fineness)

    def _ask(self, question: Question, work: float, replies: _Replies) -> bool | None:
        if question in self._answered:
            return self._answered[question]
        if question not in replies and work > 2 * self._failed.get(question, 0.0) and not self._should_stop():
            near = self.near.get(question.load, ()) if question.positions is Positions.ON_GRID else ()
            replies[question] = ask(self._compiled, question, work, near, self._should_stop)
        return replies[question].is_possible if question in replies else None

    def _decide(self, load: Load, work: float, replies: _Replies) -> Verdict:
        if load in self.near:
            hinted = Question(load, self._is_ordered(load), Positions.ON_GRID, _FINENESSES[self._is_inexact])
            if self._ask(hinted, work, replies):
                return replies[hinted].placements
        if ban := self._ban_on_all_sequences(load, work, replies):
            return ban
        for question in self._questions(load):
            is_possible = self._ask(question, work, replies)
            if question.positions is not Positions.ON_GRID:
                if is_possible is False and question.positions is None:
                    return NoGoodCut(
                        self._shrunk(load, work, replies), with_more=True, in_any_order=not question.is_ordered
                    )
                if is_possible is False:
                    return NoGoodCut(load, in_any_order=not question.is_ordered)
            elif is_possible:
                return replies[question].placements
            elif is_possible is None:
                break  # a finer grid is no easier
        return None

    def _ban_on_all_sequences(self, load: Load, work: float, replies: _Replies) -> NoGoodCut | None:
        """The more sequences of the same goods come up, the more work it is worth to be rid of them all."""
        asked = self._sequences[load.unordered]
        kinds = (None, Positions.ROUNDED) if asked > 1 else (None,)
        for positions in kinds if self._is_ordered(load) else ():
            question = Question(load.unordered, False, positions)
            if self._ask(question, work * _SHORTCUT_SHARE * asked, replies) is False:
                return NoGoodCut(load.unordered, with_more=positions is None, in_any_order=True)
        return None

    def _shrunk(self, load: Load, work: float, replies: _Replies) -> Load:
        """Without those of its smallest orders that it fails without, too."""
        catalog = self._compiled.catalog
        for call in sorted(load.calls, key=lambda call: catalog.volume(dict(call.items))):
            less = Load(load.hold, tuple(other for other in load.calls if other != call))
            if len(less.calls) < 2 or not self._stays_matter:
                break
            if self._ask(Question(less, True, None), work * _SHORTCUT_SHARE, replies) is not False:
                break
            load = less
        return load

"""Give the series of a multiscale test their nulls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from joblib import effective_n_jobs

from ..._filters.bank import FilterBank, filter_bank
from ..._noise.base import Noise
from ..._nulls.bootstrap import bootstrap
from ..._nulls.maxima import MaximumPlan, RowwisePlan, StepDownPlan, use_numba
from ..._nulls.sharing import null_banks
from ..._nulls.simulation import MonteCarlo
from ..._nulls.verdicts import Null, RowwiseNull, StepDownNull
from ..._utils.codec import stored
from ..._utils.columns import gap_groups
from ..._utils.limits import MAX_NULL_VALUES, check_limit
from ..._utils.tasks import run_tasks
from ..._utils.typing import Array
from ...variance._plugin import Refitter
from .scan import Group, Scan, Scorer


@stored("calibration")
@dataclass(frozen=True)
class Calibration:
    """How a fit gets its nulls; kept so that ``predict`` treats new data alike."""

    aggregation: str
    step_down: bool
    #: None unless it is the bootstrap.
    refit: Refitter | None
    monte_carlo: MonteCarlo

    def attach(self, scan: Scan) -> Scan:
        """Give every usable series of ``scan`` its null."""
        shared = self.refit is None and not self.step_down
        jobs = [
            (members, scorer, bank)
            for columns, scorer, bank in self._groups(scan)
            for members in ([columns] if shared else columns[:, None])
        ]
        # With enough nulls to go round, each worker takes whole ones.
        n_jobs, inner = self.monte_carlo.n_jobs, self
        if len(jobs) >= 2 * effective_n_jobs(n_jobs) > 2:
            inner = replace(self, monte_carlo=replace(self.monte_carlo, n_jobs=1))
        arguments = (
            (
                scorer,
                bank,
                scan.table.values[:, members[:1]],
                scan.noise.take(members[:1]),
            )
            for members, scorer, bank in jobs
        )
        nulls = run_tasks(
            inner._null,
            arguments,
            len(jobs),
            1 if inner is self else n_jobs,
            "Simulating",
            in_python=self.refit is not None,
        )
        for (members, scorer, _), null in zip(jobs, nulls, strict=True):
            scan.groups.append(Group(members, scorer, null))
        return scan

    def _groups(self, scan: Scan) -> Iterator[tuple[Array, Scorer, FilterBank]]:
        """Series whose null is simulated on the same bank, their scorer, and that bank."""
        bank = filter_bank(scan.windows, scan.kernel, scan.derivative)
        exact, corrected = self.refit is not None, self.aggregation == "multiscale"
        groups = gap_groups(scan.table.values, scan.screening.columns)
        for members, shared in (
            null_banks(bank, groups, scan.noise) if len(scan.windows) else ()
        ):
            if shared.design.tested.any():
                columns = np.sort(np.concatenate([group.columns for group in members]))
                any_gaps = len(members) > 1 or bool(
                    scan.table.adjustment and scan.table.adjustment.known
                )
                scoring_bank = bank if any_gaps else bank.with_gaps(members[0].observed)
                yield (
                    columns,
                    Scorer(scoring_bank, exact, corrected, any_gaps=any_gaps),
                    shared,
                )

    def _null(
        self, scorer: Scorer, bank: FilterBank, values: Array, noise: Noise
    ) -> Null:
        """The null of a group whose first series has these values and this noise."""
        model = None
        if self.refit is not None:
            model = bootstrap(
                noise.coef[:, 0], self.refit, bank.mask, self.monte_carlo.seed
            )
        # The step-down must see the very same draws twice, and has no compiled path.
        compiled = model is None and not self.step_down and use_numba(bank)
        if self.aggregation == "rowwise":
            check_limit(
                bank.windows.n_scales * self.monte_carlo.n_simulations,
                MAX_NULL_VALUES,
                "simulated maxima, one for each bandwidth and draw",
                "Use fewer bandwidths or a smaller n_simulations.",
            )
            rowwise = RowwisePlan(bank, False, model, compiled=compiled)
            return RowwiseNull(bank.windows, self.monte_carlo.sample(rowwise))
        penalties = bank.windows.penalty()[bank.design.tested] * scorer.corrected
        null = self.monte_carlo.null(
            MaximumPlan(bank, scorer.corrected, model, compiled=compiled),
            penalties if noise.gives_normal_scores else None,
        )
        if not self.step_down:
            return null
        draws, tail = null.draws, null.tail
        ((gappy_scorer, _),) = scorer.parts(values, noise)
        scores = gappy_scorer.scores(gappy_scorer.local(values, noise))[:, 0]
        plan = StepDownPlan(bank, scorer.corrected, model, scores)
        adjusted = plan.pvalues(self.monte_carlo.total(plan), len(draws))
        if tail is not None:  # No window may be surer than the overall test.
            least = tail.continuing(scores.max(), adjusted.min())
            adjusted = np.maximum(tail.continuing(scores, adjusted), least)
        return StepDownNull(draws, adjusted, tail=tail)

"""Give the series of a multiscale test their nulls."""

from dataclasses import dataclass

from ..._noise.adaptive import AdaptiveNoise
from ..._nulls.bootstrap import bootstrap
from ..._nulls.maxima import MaximumPlan, RowwisePlan, StepDownPlan, use_numba
from ..._nulls.sharing import shared_bank
from ..._nulls.simulation import MonteCarlo
from ..._nulls.verdicts import MaximumNull, Null, RowwiseNull, StepDownNull
from ..._utils.codec import stored
from ..._utils.limits import MAX_NULL_VALUES, check_limit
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
        for columns, bank in scan.banks():
            scorer = Scorer(
                bank,
                exact=self.refit is not None,
                corrected=self.aggregation == "multiscale",
            )
            shared = self.refit is None and not self.step_down
            for own in [columns] if shared else columns[:, None]:
                scan.groups.append(
                    Group(own, scorer, self._null(scan, scorer, own[:1]))
                )
        return scan

    def _null(self, scan: Scan, scorer: Scorer, column: Array) -> Null:
        bank, noise, model = scorer.bank, scan.noise.take(column), None
        if isinstance(noise, AdaptiveNoise):
            bank = shared_bank(bank)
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
            return RowwiseNull(
                bank.windows,
                self.monte_carlo.sample(
                    RowwisePlan(bank, False, model, compiled=compiled)
                ),
            )
        draws = self.monte_carlo.sample(
            MaximumPlan(bank, scorer.corrected, model, compiled=compiled)
        )
        if not self.step_down:
            return MaximumNull(draws)
        scores = scorer.scores(scorer.local(scan.table.values[:, column], noise))
        plan = StepDownPlan(bank, scorer.corrected, model, scores[:, 0])
        return StepDownNull(
            draws, plan.pvalues(self.monte_carlo.total(plan), len(draws))
        )

"""How the time and memory of every public method grow, and what 10^6 values need.

For some estimators alone, without recording the result:
``python -m benchmarks.speed_growth JumpTest TrendBand``. ``--million none`` leaves out the
longest input, and ``--million every`` runs every method on it.
"""

import argparse
import inspect
import io
import json
import subprocess
import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import skmultiscale
from tests.compatibility.conftest import ROOT

from ._tools import BANKS, NULLS, machine, table

KINDS = ("complete", "gappy", "irregular")
SMALL, LARGE, MILLION = 10**4, 10**5, 10**6
CAP = 4_096_000_000
#: T log T grows 12.5 times from SMALL to LARGE. Twice that leaves room for the caches
#: and for the steps of a geometric grid; a quadratic cost would grow 100 times.
ALLOWED = 25
#: Costs below these say nothing about growth, and count as this much.
LEAST_SECONDS, LEAST_MEGABYTES = 0.02, 1.0
PATIENCE = 1200
SETTINGS = {"n_simulations": 19, "threshold": 0.5, "duration": 0.2, "covariates": "s0"}
#: The methods that only handle parameters or names.
PLUMBING = ("get_", "set_", "fit")


def make_estimator(name):
    kind = getattr(skmultiscale, name)
    names = inspect.signature(kind).parameters
    settings = {key: value for key, value in SETTINGS.items() if key in names}
    if name != "CovariateAdjuster":
        settings.pop("covariates", None)
    # A cycle that is fitted at one length only would count as growth.
    if {"time_axis", "seasons"} <= set(names):
        settings["seasons"] = "1 day"
    if name == "SeasonalAdjuster":
        settings["period"] = ["1 year", "1 week", "1 day"]
    return kind(**settings)


def make_input(estimator, kind, n_values):
    """Values two hours apart, with a rise, in as few series as the estimator takes."""
    rng = np.random.default_rng(0)
    several = hasattr(estimator, "time_axis") or hasattr(estimator, "covariates")
    n_series = 2 if several else 1
    n_times = n_values // n_series
    # The rise shrinks with the length, so that about as many windows are rejected.
    rise = np.linspace(0, 30 / np.sqrt(n_times), n_times)[:, None]
    mean = 100 + 10 * rise * np.arange(1, n_series + 1)
    values = rng.poisson(mean).astype(float)
    if "Count" not in type(estimator).__name__:
        values += rng.uniform(-0.5, 0.5, values.shape)
    if kind == "gappy":
        values[rng.random(values.shape) < 0.05] = np.nan
        values[n_times // 3 : n_times // 3 + 20] = np.nan
    # Even the shortest record of one series spans two years, as a yearly cycle needs.
    steps = np.full(n_times, 7200)
    if kind == "irregular":
        steps = rng.integers(1200, 13200, n_times)
    times = pd.Timestamp("1900") + pd.to_timedelta(steps.cumsum(), "s")
    frame = pd.DataFrame(values, times).add_prefix("s")
    return frame if several else frame["s0"]


def calls(estimator, X):
    """``fit``, then every other public method and each attribute built on first use."""
    yield "fit", lambda: estimator.fit(X)
    for name in estimator._lazy_attributes():
        yield name, lambda name=name: getattr(estimator, name)
    for name, method in inspect.getmembers(type(estimator), inspect.isfunction):
        if name.startswith(("_", "detectable_slope", *PLUMBING)):
            continue
        known = {"X": X, "times": X.index, "shape": "linear", "n_lags": 100}
        arguments = {
            key: known[key]
            for key, parameter in list(inspect.signature(method).parameters.items())[1:]
            if parameter.default is parameter.empty
            and parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        }
        arguments |= {"n_runs": 2} if name == "power" else {}
        yield name, lambda n=name, a=arguments: draw(getattr(estimator, n)(**a))


def draw(result):
    """Render a display, since matplotlib does most of its work only then."""
    if hasattr(result, "figure_"):
        import matplotlib.pyplot as plt

        result.figure_.savefig(io.BytesIO(), format="raw", dpi=50)
        plt.close("all")


def costs(name, kind, n_values, traced=True, only=None):
    """For each method: its processor time, its peak megabytes, and whether it refused."""
    BANKS.clear()
    NULLS.clear()
    estimator, out = make_estimator(name), {}
    for method, call in calls(estimator, make_input(estimator, kind, n_values)):
        if only and method not in ("fit", only):
            continue
        if traced:
            tracemalloc.start()
        start, refused = time.process_time(), False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                call()
        except ValueError:
            refused = True
        seconds = time.process_time() - start
        out[method] = seconds, tracemalloc.get_traced_memory()[1] / 1e6, refused
        tracemalloc.stop()
        if refused and method == "fit":
            break
    return out


def growth(name, kind):
    """A row for the table, the methods that grow too fast, and the one with most memory."""
    small, large = (costs(name, kind, n_values) for n_values in (SMALL, LARGE))
    ran = [method for method in large if not large[method][2]]
    if not ran:
        return [name, kind, 0, "refused", "", "", ""], [], "fit"
    cells, too_fast = [], []
    for k, (least, unit) in enumerate([(LEAST_SECONDS, "s"), (LEAST_MEGABYTES, "MB")]):
        ratios = {m: large[m][k] / max(small[m][k], least) for m in ran}
        worst, most = max(ran, key=ratios.get), max(large[m][k] for m in ran)
        cells += [f"{most:.3g}", f"{ratios[worst]:.1f} (`{worst}`)"]
        too_fast += [
            f"`{name}.{method}`, {kind}: {ratio:.0f} times, to {large[method][k]:.3g} {unit}"
            for method, ratio in ratios.items()
            if ratio > ALLOWED
        ]
    return (
        [name, kind, len(ran), *cells],
        too_fast,
        max(ran[1:], key=lambda m: large[m][1]),
    )


def under_the_cap(name, kind, only):
    """What becomes of a million values in a process whose address space is capped."""
    program = (
        f"import json, resource; resource.setrlimit(resource.RLIMIT_AS, ({CAP}, {CAP}))\n"
        "from benchmarks.speed_growth import costs\n"
        f"found = costs({name!r}, {kind!r}, {MILLION}, traced=False, only={only!r})\n"
        # The peak in `getrusage` would include that of the parent process.
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]\n"
        "print(json.dumps([found, int(peak)]))"
    )
    command = [sys.executable, "-c", program]
    try:
        done = subprocess.run(
            command, cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE
        )
    except subprocess.TimeoutExpired:
        return f"**not done in {PATIENCE} s**"
    if done.returncode:
        return f"**failed: {done.stderr.strip().rpartition(chr(10))[2][:80]}**"
    found, kilobytes = json.loads(done.stdout)
    seconds = sum(cost[0] for cost in found.values())
    if found["fit"][2]:
        return f"refused in {seconds:.1f} s"
    refusals = "".join(f"; `{m}` refused" for m, cost in found.items() if cost[2])
    return f"{seconds:.0f} s, {kilobytes / 1e6:.1f} GB{refusals}"


def report(names=tuple(skmultiscale.__all__), million="largest"):
    rows, too_fast, capped = [], [], []
    for name in names:
        costs(name, "gappy", 1000, traced=False)  # Imports are no cost of a method.
        outcomes = []
        for kind in KINDS:
            row, found, largest = growth(name, kind)
            rows.append(row)
            too_fast += found
            if million != "none":
                only = largest if million == "largest" else None
                outcomes.append(under_the_cap(name, kind, only))
            print(*row, *found, *outcomes[-1:], file=sys.stderr, flush=True)
        if outcomes:
            capped.append([name, *outcomes])
    methods = (
        "every method"
        if million == "every"
        else f"the method that needed most memory at {LARGE:,}"
    )
    header = ["estimator", "input", "methods", "most seconds", "worst growth"]
    return f"""
## Growth with the length

Every public method and every attribute that is built on first use, on {SMALL:,} and {LARGE:,} two-hourly values
with {SETTINGS["n_simulations"]} draws; the time of a simulation is proportional to its draws. Gappy input lacks 5% of its values. The table has
the costliest method at {LARGE:,} values, and the method whose cost grew most. T log T grows 12.5 times, and T² 100 times.
`power` has two runs, and stands for `detectable_slope`, which makes some thousands. Times are processor times, taken while memory is traced.

{table([*header, "most MB", "worst growth"], rows)}
Growing over {ALLOWED} times: {"; ".join(too_fast) or "none"}.

On {MILLION:,} values, in a process capped at 4 GB: `fit` and {methods}, with their total time and its peak memory.

{table(["estimator", *KINDS], capped)}
{machine()}
"""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=skmultiscale.__all__)
    parser.add_argument(
        "--million", choices=["largest", "every", "none"], default="largest"
    )
    print(report(**vars(parser.parse_args())))

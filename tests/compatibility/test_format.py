"""What today's code stores."""

import copy
import io
import pickle
from dataclasses import dataclass

import joblib
import numpy as np
import pytest
from sklearn.base import clone

from skmultiscale import JumpTest, MultiscaleTrendTest, TrendBand, _migrations
from skmultiscale._utils import codec

from ..support import quiet
from . import program
from .program import CASES, DATA
from .test_release import assert_same

pytestmark = quiet
PUBLIC = {f"skmultiscale{part}" for part in program.MODULES}


def opened(item):
    """A pickled copy, and the package's modules that the pickle names."""
    named = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    twin = Reader(io.BytesIO(pickle.dumps(item))).load()
    return twin, {module for module in named if module.startswith("skmultiscale")}


@pytest.mark.parametrize("name", CASES)
def test_a_pickle_is_whole_and_names_no_private_class(name):
    fitted, X = program.fitted(name), DATA[CASES[name][1]]
    before = program.results(fitted, X)
    twin, named = opened(fitted)
    assert named <= PUBLIC
    assert set(vars(twin)) <= set(vars(fitted))
    for key, value in program.results(twin, X).items():
        assert_same(value, before[key], key)


def test_a_display_is_stored_under_its_public_name():
    (display,) = program.displays(program.fitted("test"), DATA["years"])
    assert opened(display)[1] == {"skmultiscale.plotting"}


def test_copies_work():
    fitted = program.fitted("test_subclass")
    for twin in (copy.copy(fitted), copy.deepcopy(fitted)):
        assert twin.summary() == fitted.summary() and twin._seen == fitted._seen
    assert not hasattr(clone(fitted), "_results")


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("skmultiscale._base.FORMAT", _migrations.FORMAT + 1)
        stored = pickle.dumps(JumpTest())
    with pytest.raises(ValueError, match="later release.*Upgrade"):
        pickle.loads(stored)


def test_a_pickle_gets_what_it_lacks(monkeypatch):
    fitted = program.fitted("band_known")
    state = fitted.__getstate__()
    del state["kernel"], state["verbose"], state["upper_"]
    monkeypatch.setitem(_migrations._FORMER_BEHAVIOUR, "TrendBand", {"kernel": "x"})
    twin = TrendBand.__new__(TrendBand)
    twin.__setstate__(state)
    assert (twin.kernel, twin.verbose) == ("x", TrendBand().verbose)
    assert twin.upper_.equals(fitted.upper_)


def test_a_record_outlives_its_class(monkeypatch):
    monkeypatch.setattr(codec, "_MAKERS", dict(codec._MAKERS))
    monkeypatch.setattr(codec, "_LAYOUTS", {})

    @codec.stored("example")
    @dataclass
    class Before:
        values: list

    data = pickle.dumps(codec.encode(Before([1, (2, 3)])))

    @codec.stored("example")
    @dataclass
    class After:
        values: list
        added: int = 7

    assert codec.decode(pickle.loads(data)) == After([1, (2, 3)], 7)


@pytest.mark.parametrize("dump", [pickle.dump, joblib.dump])
@pytest.mark.parametrize(
    "test", [JumpTest(8), MultiscaleTrendTest(calibration="gaussian")]
)
def test_a_shared_null_is_stored_once(test, dump):
    X = np.random.default_rng(0).normal(size=(40, 300))
    fitted = clone(test).set_params(long_run_variance=1.0).fit(X)
    getattr(fitted, "null_distribution_", None)
    dump(fitted, file := io.BytesIO())
    assert file.tell() < X.nbytes + 4 * 8 * fitted.n_simulations


def test_a_pickle_holds_no_kernel_of_another_fit():
    class Local(program.Cosine):
        pass

    test = MultiscaleTrendTest(**program.GAUSSIAN)
    clone(test).set_params(kernel=Local()).fit(DATA["array"][:77])
    test.set_params(kernel=program.Cosine()).fit(DATA["array"][:77])
    assert opened(test)[0].pvalue_ == test.pvalue_

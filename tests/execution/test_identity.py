"""Each case is a program that makes `it`. Its two variants must differ, and each must repeat."""

import json
import os
import re
import subprocess
import sys
import threading

import joblib
import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.naive_bayes import GaussianNB

from skmontage.execution.identity import Identity

PRELUDE = """
import abc, collections, dataclasses, enum, functools, logging, operator, re, types
import numpy as np, pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import fbeta_score, make_scorer, precision_score, recall_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeClassifier
def long(v): return np.r_[np.ones(2000), v, np.ones(2000)]
def over(v): return lambda *a: v
"""
CASES = {
    "closure": "it = over([precision_score, recall_score][@ - 1])",
    "closure over a container": "it = over({'a': [(@,)], 'b': {'x', 'y', 'z'}})",
    "default": "it = lambda m, w=(@, 0): w",
    "keyword default": "it = lambda m, *, w=@: w",
    "attribute": "def it(): return it.beta\nit.beta = @",
    "library's decorator": "it = np.errstate(all='ignore')(over(@))",
    "its argument": "it = np.errstate(all=['ignore', 'raise'][@ - 1])(recall_score)",
    "wraps": "it = functools.wraps(recall_score)(over(@))",
    "cache": "@functools.cache\ndef f(): return @\nit = lambda: f()",
    "vectorize": "it = np.vectorize(over(@))",
    "method": "class A:\n def f(s): return s.b\na = A(); a.b = @; it = a.f",
    "which method": "class A:\n def f1(s): return 1\n def f2(s): return 2\nit = A().f@",
    "builtin method": "it = over({'a': @}.get)",
    "partial": "it = functools.partial(fbeta_score, beta=@)",
    "make_scorer": "it = make_scorer(fbeta_score, beta=@)",
    "its sign": "it = make_scorer(recall_score, greater_is_better=@ == 1)",
    "its partial": "it = make_scorer(functools.partial(over(@)))",
    "its long array": "it = make_scorer(recall_score, sample_weight=long(@))",
    "repr": "class A:\n def __repr__(s): return 'A'\nit = A(); it.b = @",
    "getstate": "class A:\n def __getstate__(s): return {}\nit = A(); it.b = @",
    "slots": "class A: __slots__ = ('b',)\nit = A(); it.b = @",
    "dataclass": "@dataclasses.dataclass(frozen=True)\nclass A:\n b: int = 0\nit = A(@)",
    "namedtuple": "it = collections.namedtuple('A', 'b')(@)",
    "enum": "class A(enum.Enum):\n b1 = 1\n b2 = 2\nit = A.b@",
    "call": "class A(abc.ABC):\n def __call__(s): return @\nit = A()",
    "property": "class A:\n @functools.cached_property\n def b(s): return @\nit = A()",
    "base class": "class A:\n b = @\nclass B(A):\n def f(s): return super().b\nit = B()",
    "global": "B = @\nit = lambda: [B for _ in 'a']",
    "list that is also read": "log = [@]\nit = lambda: (log.append(0), [log[0] for _ in 'a'])",
    "helper": "def g(n): return g(n - 1) if n else @\ndef f(): return g(2)\nit = lambda: f()",
    "module": "m = types.ModuleType('mine'); m.B = @; m.rest = (_ for _ in ''); it = lambda: m.B",
    "logger": "log = logging.getLogger('a'); r = re.compile('@'); it = lambda: log.info(r)",
    "ufunc": "it = FunctionTransformer([np.log, np.exp][@ - 1])",
    "namesake": "import scipy.linalg; it = over([np.linalg.norm, scipy.linalg.norm][@ - 1])",
    "estimator's code": "class A(GaussianNB):\n def fit(s, X, y): return @\nit = A()",
    "its default": "class A(BaseEstimator):\n def __init__(self, b=@): self.b = b\nit = A()",
    "its memory": "class A(BaseEstimator):\n def __init__(self, memory): self.memory = memory\n"
    "it = A(@)",
    "step": "class A(TransformerMixin, BaseEstimator):\n def transform(s, X): return X * @\n"
    "it = make_pipeline(A(), GaussianNB())",
    "long series": "it = FunctionTransformer(kw_args={'w': pd.Series(long(@))})",
    "table": "it = over(pd.DataFrame({'a': ['x', 'y'], 'b': [0, @]}))",
    "shape": "it = GaussianNB(priors=np.ones(2).reshape(@, -1))",
    "key": "it = DecisionTreeClassifier(class_weight={[1, '1'][@ - 1]: 2})",
    "frozen": "tree = DecisionTreeClassifier(random_state=0)\n"
    "it = FrozenEstimator(tree.fit([[0], [@]], [0, 1]))",
    "generator": "it = over(np.random.default_rng(@))",
}
PROGRAMS = {name: [re.sub(r"@(?!\w)", n, case) for n in "12"] for name, case in CASES.items()}
ELSEWHERE = """
import json, sys
from skmontage.execution.identity import Identity
for program in json.load(sys.stdin):
    namespace = {"__name__": "__main__"}
    exec(program, namespace)
    print(Identity(namespace["it"]).digest)
"""


def identity(program):
    namespace = {"__name__": "example"}
    exec(PRELUDE + program, namespace)
    return Identity(namespace["it"])


@pytest.mark.parametrize("case", CASES)
def test_what_changes_a_score_changes_the_identity(case):
    first, second = map(identity, PROGRAMS[case])
    assert first.unknown == second.unknown == []
    assert first.digest != second.digest


def test_another_process_agrees():
    programs = [first for first, _ in PROGRAMS.values()]
    there = subprocess.check_output(
        [sys.executable, "-c", ELSEWHERE],
        input=json.dumps([f"{PRELUDE}\n\n# moved down\n{program}" for program in programs]),
        env=os.environ | {"PYTHONHASHSEED": "7"},
        text=True,
    )
    here = {case: identity(program).digest for case, program in zip(CASES, programs, strict=True)}
    assert dict(zip(CASES, there.split(), strict=True)) == here


def test_a_worker_agrees_about_the_users_script():
    unpicklable = {"getstate", "cache", "module", "property", "library's decorator", "its argument"}
    unpicklable.add("slots")  # cloudpickle rebuilds the class without them
    if "set_fit_request" not in vars(type("A", (GaussianNB,), {"fit": lambda self, X, y: self})):
        unpicklable.add("estimator's code")  # an older scikit-learn adds it to the rebuilt class
    scripts = {case: {"__name__": "__main__"} for case in CASES if case not in unpicklable}
    for case, namespace in scripts.items():
        exec(PRELUDE + PROGRAMS[case][0], namespace)
    here = {case: Identity(namespace["it"]).digest for case, namespace in scripts.items()}
    subjects = [namespace["it"] for namespace in scripts.values()]
    there = joblib.Parallel(2)(map(joblib.delayed(Identity), subjects))
    assert [identity.digest for identity in there] == list(here.values())


@pytest.mark.parametrize("folder", ["project", "site-packages"])
@pytest.mark.parametrize(
    "program",
    [
        "from my_helpers import metric as it",
        "import my_helpers\nit = lambda: my_helpers.metric()",
        "def it():\n from my_helpers import metric",
        "from my_helpers import decorate\nit = decorate(recall_score)",
    ],
)
def test_an_edit_in_another_file_counts(folder, program, tmp_path, monkeypatch):
    source = "def metric(): return {0}\ndef decorate(f): return lambda *a: {0} * f(*a)"
    (tmp_path / folder).mkdir()
    monkeypatch.syspath_prepend(tmp_path / folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    digests = []
    for value in (1, 1, 2):
        (tmp_path / folder / "my_helpers.py").write_text(source.format(value))
        digests.append(identity(program).digest)
        del sys.modules["my_helpers"]
    assert digests[0] == digests[1] != digests[2]


def test_how_a_fit_runs_does_not_count():
    quiet, loud = RandomForestClassifier(), RandomForestClassifier(n_jobs=2, verbose=1)
    assert Identity(quiet).digest == Identity(loud).digest


@pytest.mark.parametrize("held", [threading.Lock(), (n for n in "ab"), lambda: eval("beta")])
def test_what_cannot_be_read_is_unknown_until_named(held):
    def scorer():
        return held

    assert Identity(scorer).unknown
    scorer.checkpoint_name = "mine"
    assert not Identity(scorer).unknown
    assert Identity(np.errstate()(scorer)).digest != Identity(scorer).digest


def test_drawing_a_random_number_does_not_change_a_scorer_that_uses_scipy():
    from scipy.stats import norm

    def d_prime(model, X, y):
        return norm.ppf(model.score(X, y))

    before = Identity(d_prime).digest
    norm.rvs()
    assert Identity(d_prime).digest == before

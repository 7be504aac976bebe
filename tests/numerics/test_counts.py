import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pedsim.numerics.counts import binomial_tails, distinct, fisher_tails

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
tables = st.integers(1, 400).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))


@given(tables, st.sampled_from([0.001, 0.2, 0.5, 0.93]))
def test_binomial_tails_match_scipy(table, p):
    found = binomial_tails(np.array([table[0]]), np.array([table[1]]), p)
    for tail, side in zip(found, ("less", "greater", "two-sided"), strict=True):
        assert tail[0] == pytest.approx(stats.binomtest(*table, p, side).pvalue, abs=1e-10)


@given(tables, tables)
def test_fisher_tails_match_scipy(first, second):
    found = fisher_tails(*(np.array([count]) for count in (*first, *second)))
    counts = [[first[0], first[1] - first[0]], [second[0], second[1] - second[0]]]
    for tail, side in zip(found, ("less", "greater", "two-sided"), strict=True):
        assert tail[0] == pytest.approx(stats.fisher_exact(counts, side).pvalue, abs=1e-10)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=30))
def test_distinct_rows_rebuild_the_columns(rows):
    columns = np.array(rows).T
    (first, second), places = distinct(*columns)
    assert len(first) == len(set(rows))
    assert [first[places].tolist(), second[places].tolist()] == columns.tolist()

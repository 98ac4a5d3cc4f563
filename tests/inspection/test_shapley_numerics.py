"""The shares of exact terms, against exact values and plain implementations."""

import numpy as np
import pytest

from benchmarks.problems.shapley import CASES, Case, chain
from benchmarks.problems.shapley_laws import Choice, Network, Normal, linear_worth, measures
from hofd_sklearn._inspection.shapley.game import choose_coalitions, shapley_values
from hofd_sklearn._inspection.shapley.rows import gather_rows
from hofd_sklearn._inspection.shapley.shares import variance_shares
from hofd_sklearn._inspection.shapley.stepwise import Stepwise

COIN = Choice(lambda *earlier: (0, 0))
#: In each, the first inputs look independent of the last when taken one at a time.
HIDDEN_LINKS = {
    "exclusive_or": Case(
        Network([COIN, COIN, Choice(lambda a, b: (0, 5 * ((a != b) - 0.5)))]), {(2,): np.positive}
    ),
    "product_of_three": Case(
        Network([*[Normal()] * 3, Normal(lambda a, b, c: (np.tanh(a) * b * np.tanh(c), 0.3))]),
        {(0,): lambda a: a / 4, (3,): np.positive},
    ),
}
LAWS = ["many_levels", "product", "heteroscedastic", "curves_of_a_sum", "clusters"]


def rows_of(X, categories=(), weight=None, max_rows=10_000):
    flags = [j in categories for j in range(X.shape[1])]
    return gather_rows(list(X.T), flags, weight, max_rows, np.random.default_rng(0))


def shares_of(case, rows):
    terms = {u: term(*rows.columns[list(u)])[None] for u, term in case.terms.items()}
    players = [[j] for j in range(len(rows.columns))]
    return variance_shares(rows, terms, players, n_subsets=512, rng=np.random.default_rng(0))


def sampled_values(worth, n_players, budget):
    coalitions = choose_coalitions(n_players, budget, np.random.default_rng(0))
    worths = np.array([worth(tuple(np.flatnonzero(flags))) for flags in coalitions])
    return shapley_values(coalitions, worths, worth(tuple(range(n_players))))


@pytest.mark.parametrize("name", [*LAWS, *HIDDEN_LINKS])
def test_exact_terms_give_the_exact_shares(name):
    case = (CASES | HIDDEN_LINKS)[name]
    rows = rows_of(case.sample(4000, seed=0)[0], case.categories)
    np.testing.assert_allclose(shares_of(case, rows), case.exact, atol=0.035)


def test_a_table_of_counts_gives_the_shares_of_its_own_law():
    law = Network([Choice(lambda: (0, 1, 0)), Choice(lambda a: (0, a, 1 - a)), COIN])
    case = Case(law, {(0,): np.square, (1, 2): lambda b, c: 3 * np.sin(b + 2 * c)})
    nodes, mass = law._grid()
    X = np.column_stack([axis.ravel() for axis in np.meshgrid(*nodes, indexing="ij")])
    rows = rows_of(X, case.categories, np.round(1e7 * mass.ravel()))
    np.testing.assert_allclose(shares_of(case, rows), case.exact, atol=1e-3)


def test_a_small_factorial_design_is_exact():
    X = np.indices((3, 3)).reshape(2, -1).T.astype(float)
    case = Case(Network([]), {(0,): np.positive, (1,): lambda b: 2 * b})
    np.testing.assert_allclose(shares_of(case, rows_of(X)), [[0.2] * 3, [0.8] * 3], atol=1e-5)


def test_a_few_dozen_rows_show_a_strong_correlation():
    X = np.random.default_rng(0).multivariate_normal([0, 0], chain(2, 0.8), 40)
    shares = shares_of(Case(Network([]), {(0,): np.positive}), rows_of(X))
    assert shares[1, 0] == pytest.approx(np.corrcoef(X.T)[0, 1] ** 2, abs=0.1)


def test_the_grid_and_the_redrawn_rows_agree_with_the_closed_form():
    case = CASES["linear_3"]
    network = Network([Normal(), Normal(), Normal(lambda a, b: (1.8 * b, 0.76**0.5), (-10, 10))])
    np.testing.assert_allclose(measures(network.worth(case.f), 3), case.exact, atol=1e-4)
    np.testing.assert_allclose(measures(case.law.worth(case.f), 3), case.exact, atol=0.006)


@pytest.mark.parametrize("n_players", [2, 3, 6, 9])
def test_all_coalitions_give_shapleys_formula(n_players):
    def worth(members):
        return np.sin(sum(2**j for j in members))

    by_definition = measures(worth, n_players, worth(range(n_players)))[:, 2]
    np.testing.assert_allclose(sampled_values(worth, n_players, 512), by_definition, atol=1e-10)


def test_sampled_coalitions_approach_the_exact_values():
    worth = linear_worth(chain(12, 0.8), np.random.default_rng(0).normal(size=12))
    exact = measures(worth, 12)[:, 2]
    few, many = (np.abs(sampled_values(worth, 12, n) - exact).max() for n in (100, 1000))
    assert many < min(few, 0.01)


def test_stepwise_finds_the_true_features_and_their_least_squares_fit():
    rng = np.random.default_rng(0)
    rows = rows_of(rng.normal(size=(2000, 30)), weight=rng.uniform(0.5, 2, 2000))
    features = rows.standardise(rows.columns + rows.columns[0])
    target = rows.standardise(features[3] - features[7] + rng.normal(size=2000))
    fit = Stepwise(rows, target[None], n_outputs=1)
    assert sorted(fit.select(features, n_searched=1000)) == [3, 7]
    design = np.column_stack([np.ones(2000), features[3], features[7]])
    slopes = np.linalg.lstsq(design * rows.root[:, None], target * rows.root)[0]
    np.testing.assert_allclose(fit.residuals[0], target - design @ slopes, atol=1e-4)


def test_a_sample_of_rows_keeps_the_weighted_law():
    x = np.arange(5000.0)
    rows = rows_of(x[:, None], weight=np.where(x == 17, 4999.0, 1.0), max_rows=200)
    assert len(rows.weight) <= 200
    assert rows.weight[rows.columns[0] == 17] == pytest.approx(0.5, abs=0.005)

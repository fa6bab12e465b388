"""The estimator's parts, each against a plain calculation."""

import itertools
import logging
import math
from dataclasses import replace

import numpy as np
import pytest

from gearbench.analysis.prepare.cells import reduce_to_cells
from gearbench.analysis.prepare.rows import prepare
from gearbench.analysis.prepare.strokes import find_strokes
from gearbench.analysis.robust import median
from gearbench.analysis.setup import Setup
from gearbench.analysis.turning import markov, search, starts
from gearbench.analysis.turning.adequacy import check_fit
from gearbench.analysis.turning.bumps import find_bumps
from gearbench.analysis.turning.contact import Contact
from gearbench.analysis.turning.flanks import find_contact
from gearbench.analysis.turning.regression import NormalEquations, long_run_noise
from gearbench.analysis.turning.solver import Problem, solve
from gearbench.analysis.turning.spectrum import spectrum
from gearbench.analysis.turning.steps import fresh_step
from gearbench.analysis.turning.terms import CREEP, HALF_PLAY, OFFSET, SLOPE, WIND_UP
from gearbench.analysis.uncertainty import Budget, Component
from tests.analysis.test_ideal import ARCMIN, FIXTURE, IDEAL, OUTPUT, log_of

HALF_RAD = 20 * ARCMIN
RIGID = [OFFSET, SLOPE, HALF_PLAY]


@pytest.fixture(scope="module")
def problem():
    log = log_of(IDEAL, OUTPUT)
    rows = prepare(log, log.input, log.output)
    travel = reduce_to_cells(rows, find_strokes(rows), np.zeros(len(rows.time_s)))
    return Problem(travel, Setup(FIXTURE, timed=True))


def with_error(problem, error_rad):
    noise_rad = np.random.default_rng(0).normal(0, 1.5 * ARCMIN, len(error_rad))
    cells = replace(problem.travel.cells, error_rad=error_rad + noise_rad)
    return replace(problem, travel=replace(problem.travel, cells=cells))


def by_drag(problem, terms=RIGID):
    contact = Contact.on(problem.travel.cells.direction)
    return solve(problem, terms, contact, solve(problem, RIGID, contact, None))


def weighed(problem):
    """The flanks under a weight of twice the drag."""
    cells = problem.travel.cells
    return np.sign(cells.direction + 2 * np.sin(cells.commanded_rad))


def test_forward_backward_agrees_with_summing_over_every_path():
    evidence = np.random.default_rng(0).random((3, 7))
    transition = 0.1 + 0.7 * np.eye(3)
    chances = np.zeros_like(evidence)
    for path in itertools.product(range(3), repeat=7):
        chance = evidence[path, range(7)].prod() * transition[path[:-1], path[1:]].prod() / 3
        chances[path, range(7)] += chance
    total = chances[:, 0].sum()
    assert markov.posteriors(transition, evidence) == pytest.approx(chances / total)
    assert markov.log_likelihood(transition, evidence) == pytest.approx(math.log(total))


def test_a_prior_shares_out_what_two_equal_columns_cannot_tell():
    equations = NormalEquations.of(np.ones((3, 100)), np.full(100, 5.0), np.ones(100))
    coefficients, covariance = equations.solve(np.array([1.0, 2.0, 0.0]), noise=0.01)
    assert coefficients == pytest.approx([1, 4, 0], abs=1e-4)
    assert covariance[0, 0] == pytest.approx(0.8, rel=1e-4)


def test_correlated_noise_counts_for_more_than_its_scatter(problem):
    cells = problem.travel.cells
    white = np.random.default_rng(0).normal(size=len(cells))
    smooth = np.convolve(white, np.ones(25) / 5, "same")
    sites = cells, cells.commanded_rad, cells.direction
    noises = [long_run_noise(*sites, each, np.ones(len(cells)), 3) for each in (white, smooth)]
    assert noises == pytest.approx([1.2, 6], rel=0.35)


@pytest.mark.parametrize(("creep", "admitted"), [(0, set()), (1e-4, {CREEP})])
def test_an_optional_term_is_admitted_only_where_it_is_there(problem, creep, admitted):
    cells = problem.travel.cells
    crept = with_error(problem, -HALF_RAD * cells.direction + creep * cells.path_rad)
    first = by_drag(crept)
    exact = replace(first, middle_rad=first.middle_rad + first.residual_rad)
    assert solve(crept, [*RIGID, CREEP], first.contact, exact).admitted == admitted


def test_the_first_guess_finds_the_weight(problem):
    flank = weighed(problem)
    (guess,) = starts.by_torque(by_drag(with_error(problem, -HALF_RAD * flank)))
    assert np.mean(guess == flank) > 0.95
    assert starts.by_torque(by_drag(problem)) == []


def test_cells_find_their_own_flank_from_a_rough_guess(problem):
    flank = weighed(problem)
    rough = Contact.on(np.roll(flank, 15))
    fit = solve(with_error(problem, -HALF_RAD * flank), RIGID, rough, None)
    assert np.mean(rough.flank == flank) < 0.96
    assert np.mean(find_contact(fit).flank == flank) > 0.995


def test_a_step_that_stays_is_slip_and_one_that_comes_back_is_not(problem):
    cells = problem.travel.cells
    play_rad = -HALF_RAD * cells.direction
    lasting, brief = (
        by_drag(
            with_error(problem, play_rad + 30 * ARCMIN * (cells.time_s > 11) * (cells.time_s < s))
        )
        for s in (math.inf, 11.2)
    )
    assert fresh_step(lasting).time_s == pytest.approx(11, abs=0.05)
    assert fresh_step(brief) is None


@pytest.mark.parametrize("size_arcmin", [-20, 20])
@pytest.mark.parametrize("reversal", range(1, 6))
def test_a_step_at_a_reversal_is_placed_though_the_play_took_up_most(
    problem, reversal, size_arcmin
):
    cells = problem.travel.cells
    error_rad = -HALF_RAD * cells.direction + size_arcmin * ARCMIN * (cells.stroke >= reversal)
    step = fresh_step(by_drag(with_error(problem, error_rad)))
    assert step.start <= np.searchsorted(cells.stroke, reversal) <= step.stop


def test_only_a_flight_that_comes_back_is_a_hop():
    flank = np.array([1.0, 1, 1, 1, 1, 1, -1, -1, -1, -1])
    in_gap = np.array([0, 1, 1, 0, 0, 1, 1, 0, 0, 0], dtype=bool)
    assert Contact(flank, in_gap, ~in_gap).hopping == 0.2


def test_setting_cells_aside_never_empties_a_flank():
    contact = Contact.on(np.repeat([1.0, -1.0], [20, 5]))
    assert contact.without(np.arange(25) < 10).seated.sum() == 15
    assert contact.without(contact.flank < 0).seated.all()


def test_wind_up_goes_by_the_torque_at_the_mesh_and_not_at_the_sensor(problem):
    cells = problem.travel.cells
    mesh_nm = np.sin(cells.commanded_rad)
    sensed = replace(cells, torque_nm=mesh_nm + 0.7 * cells.direction)
    assert WIND_UP.column(sensed, np.sign(mesh_nm)) == pytest.approx(mesh_nm, abs=0.02)


@pytest.mark.parametrize("count", [1, 2, 7, 8])
def test_the_quick_median_is_numpy_s(count):
    values = np.random.default_rng(count).normal(size=count)
    assert median(values) == pytest.approx(np.median(values))


def test_the_spectrum_gives_a_wave_s_order_and_amplitude(problem):
    fit = by_drag(problem)
    order, amplitude = spectrum(fit, 3 * np.sin(17 * fit.position_rad), fit.weight)
    assert (order[amplitude.argmax()], amplitude.max()) == pytest.approx((17, 3), rel=0.03)


def test_the_search_leaves_a_trace_of_its_phases(problem, caplog):
    with caplog.at_level(logging.DEBUG, search.__package__):
        hypothesis = search.search(with_error(problem, -HALF_RAD * weighed(problem)))
    assert hypothesis.converged
    assert abs(hypothesis.fit.half_play_rad) == pytest.approx(HALF_RAD, rel=0.01)
    assert {"hypothesis", "flanks", "waves", "chosen"} <= {m.split(":")[0] for m in caplog.messages}


def test_a_search_that_did_not_converge_is_a_poor_fit(problem):
    hypothesis = search.search(problem)
    bumps = find_bumps(hypothesis.fit)
    assert not check_fit(hypothesis, bumps).is_poor
    assert check_fit(replace(hypothesis, converged=False), bumps).is_poor


def test_a_budget_combines_by_welch_satterthwaite():
    budget = Budget.of(Component("a", 3, "", dof=4), Component.within("b", 4 * math.sqrt(3), ""))
    assert (budget.sd, budget.dof) == pytest.approx((5, 625 / (81 / 4)))
    assert budget.u95 == pytest.approx(5 * 2.040, abs=0.005)
    assert [line.source for line in budget.contributions()] == ["b", "a"]
    assert math.hypot(*(line.u95 for line in budget.contributions())) == pytest.approx(budget.u95)

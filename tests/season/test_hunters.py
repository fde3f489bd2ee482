import numpy as np
import pandas as pd
import pytest
from scipy import stats

from metapop.decide.tempering import posterior_draws
from metapop.season import evidence
from metapop.season.hunters import PRIORS, Hunters, fit_hunters, usable_seasons
from metapop.season.options import USUAL_LENGTHS, Options, forecast
from metapop.season.settings import Season
from metapop.season.vulnerability import vulnerabilities
from tests.support import assert_mean


def hunted(rng, seasons):
    """Made-up seasons, hunter by hunter, from curves that are not quite the model's. `truth` has no yearly luck."""
    table = pd.DataFrame(
        {
            "bag_limit": rng.integers(2, 11, seasons),
            "season_days": rng.integers(20, 90, seasons),
            "licences": rng.integers(18_000, 26_000, seasons).astype(float),
            "count": rng.lognormal(np.log(2.5e6), 0.35, seasons),
        },
        index=1990 + np.arange(seasons),
    )
    means = 3 * (table["count"] / 2.5e6) ** 0.5
    daily = [
        np.minimum(rng.negative_binomial(1.5, 1.5 / (1.5 + mean), 20_000), limit).mean()
        for mean, limit in zip(means, table.bag_limit, strict=True)
    ]
    truth = table.licences * 0.5 * 14 * table.season_days / (table.season_days + 45) * daily
    harvest = truth * rng.lognormal(-(0.15**2) / 2, 0.15, seasons)
    return usable_seasons(
        table.assign(truth=truth, harvest=harvest, exclude=False, active_share=np.nan, days_per_hunter=np.nan)
    )


def test_the_sampler_matches_a_conjugate_normal():
    seen, sd = np.array([2.0, -1.0]), np.array([0.01, 1.0])
    draws = posterior_draws(lambda z: -(((z - seen) / sd) ** 2).sum(axis=1) / 2, 2, 4000, np.random.default_rng(0))
    for column, mean, variance in zip(draws.T, seen / (1 + sd**2), sd**2 / (1 + sd**2), strict=True):
        assert_mean(column, mean, errors=6)
        assert_mean((column - mean) ** 2, variance, errors=6)


def test_birds_a_day_are_a_negative_binomial_cut_at_the_limit():
    hunters = Hunters(np.zeros((1, len(PRIORS))), 1e6)
    mean = 4 * 0.5**0.4
    expected = [
        stats.nbinom(1, 1 / (1 + mean)).expect(lambda x, limit=limit: np.minimum(x, limit)) for limit in (1, 4, 10)
    ]
    assert hunters.birds_a_day(np.array([1, 4, 10]), np.full(3, 5e5))[0] == pytest.approx(expected)

    rng = np.random.default_rng(0)
    own = rng.binomial(np.minimum(rng.negative_binomial(1, 1 / 5, 400_000), 6), 0.4)
    assert hunters.kept_by_sub_limit(2, 6, 1e6, 0.4) == pytest.approx(np.minimum(own, 2).mean() / own.mean(), abs=0.005)


@pytest.mark.slow
def test_from_thirty_seasons_it_recovers_the_harvest_and_its_intervals_cover():
    rng, covered = np.random.default_rng(1), []
    for _ in range(8):
        seasons = hunted(rng, 70)
        new = seasons[30:]
        predicted = forecast(*fit_hunters(seasons[:30], None, rng).log_harvest(new)).set_axis(new.index)
        assert (predicted.expected_harvest / new.truth - 1).abs().mean() < 0.1
        covered.append(new.harvest.between(predicted.lower, predicted.upper).mean())
    assert_mean(covered, 0.95, errors=3)


def test_a_season_left_out_plays_no_part_in_its_own_forecast():
    rng = np.random.default_rng(2)
    for size in (3, 15):
        seasons = hunted(rng, size)
        seasons.loc[1991, "harvest"] *= 1.3
        left_out = evidence.left_out_seasons(fit_hunters(seasons, None, rng), seasons, None, rng).set_index("year")
        others = seasons.drop(index=1991)
        refitted = forecast(*fit_hunters(others, None, rng).log_harvest(seasons.loc[[1991]])).iloc[0]
        assert left_out.expected_harvest[1991] == pytest.approx(refitted.expected_harvest, rel=0.04)
        assert left_out.plain_mean[1991] == round(others.harvest.mean())
    model, plain = evidence.scores(left_out).mean_error
    assert plain == pytest.approx((left_out.plain_mean / left_out.harvest - 1).abs().mean())
    assert model < plain


def test_daily_bags_teach_the_effect_of_the_limit():
    rng = np.random.default_rng(3)
    seasons = hunted(rng, 3)
    birds = pd.Series(np.minimum(rng.negative_binomial(0.4, 0.4 / 3.4, 5000), 6))
    bags = birds.value_counts().rename_axis("birds").reset_index(name="hunter_days").assign(bag_limit=6)
    without, given = (
        evidence.learnt(fit_hunters(seasons, each, rng), seasons[-1:], rng).set_index("parameter")
        for each in (None, bags)
    )
    assert given.lower["evenness"] < 0.4 < given.upper["evenness"] < 0.5
    assert given.prior_share["evenness"] < 0.05 < 0.5 < without.prior_share["evenness"]


def test_the_chance_of_passing_the_quota_and_the_rules_that_follow():
    rng = np.random.default_rng(4)
    hunters = fit_hunters(hunted(rng, 5), None, rng)
    cautious = Season(prefer="long-season", chance_over_quota=0.2, shorten=False)
    options = Options(hunters, cautious, USUAL_LENGTHS, 20_000, 2e6)
    row = options.table(1.0).iloc[30]
    assert [options.table(quota).probability_over_quota[30] for quota in (row.lower, row.upper)] == pytest.approx(
        [0.975, 0.025], abs=1e-3
    )

    chosen = pd.DataFrame([options.recommended(quota) for quota in np.geomspace(1e4, 2e6, 60)])
    assert (chosen[["bag_limit", "season_days"]].diff().dropna() >= 0).all(axis=None)
    assert chosen.probability_over_quota.max() <= 0.2
    assert chosen[["bag_limit", "season_days"]].iloc[[0, -1]].to_numpy().tolist() == [[0, 0], [10, 83]]
    fewer = [
        Options(hunters, cautious, USUAL_LENGTHS, 20_000, count).recommended(0.08 * count)
        for count in (5e5, 1e6, 2e6, 4e6)
    ]
    assert (pd.DataFrame(fewer).bag_limit.diff().dropna() >= 0).all()


def test_each_preference_gets_its_own_rules_within_the_quota():
    hunters = Hunters(np.zeros((1, len(PRIORS))), 2e6)

    def chosen(prefer):
        return Options(hunters, Season(prefer=prefer), USUAL_LENGTHS, 20_000, 2e6, last=(8, 14)).recommended(160_000)

    bag, long_season, least_change = map(chosen, ("bag", "long-season", "least-change"))
    assert 160_000 >= bag.expected_harvest > max(long_season.expected_harvest, least_change.expected_harvest)
    assert long_season.season_days == 83
    assert least_change.season_days == 14
    assert 6 <= least_change.bag_limit <= 8


def test_a_season_is_shortened_only_if_one_bird_a_day_would_pass_the_quota():
    hunters = Hunters(np.zeros((1, len(PRIORS))), 2e6)
    options, fixed = (Options(hunters, Season(shorten=each), [83], 20_000, 2e6) for each in (True, False))
    one_bird = options.under(1, 83, 0).expected_harvest
    assert options.chosen(one_bird) == fixed.chosen(one_bird) == (1, 83)
    limit, days = options.chosen(0.7 * one_bird)
    assert limit == 1
    assert options.under(1, days, 0).expected_harvest <= 0.7 * one_bird < options.under(1, days + 1, 0).expected_harvest
    assert set(options.table(0.7 * one_bird).season_days) == {days, 83}
    assert fixed.chosen(0.7 * one_bird) == options.chosen(0.1 * one_bird) == (0, 0)


def test_fewer_hunt_under_a_low_limit():
    odds = 0.6 / 0.4 * (np.array([1, 5, 10]) / 5) ** 0.4
    assert Hunters(np.zeros((1, len(PRIORS))), 1e6).turnout(np.array([1, 5, 10]))[0] == pytest.approx(odds / (1 + odds))


def test_a_bag_says_less_if_its_spring_was_incomplete_or_not_counted():
    spring = pd.DataFrame({"usual": [5e5, 5e5]}, ["a", "b"])
    seasons = pd.DataFrame({"share_a": 0.7, "exclude": False}, [2001])

    def doubt(counted_in, incomplete=()):
        counts = pd.DataFrame(5e5, [counted_in], ["a", "b"])
        draws = vulnerabilities(spring, counts, seasons, 0, np.random.default_rng(0), incomplete)
        return np.log(draws[:, 0] / draws[:, 1]).std()

    # The variance of one log ratio, from normal priors and errors.
    errors = 2 * np.cumsum([0.2**2 + 0.15**2, 0.3**2, 0.3**2])
    expected = (1 / errors + 1 / (2 * 0.7**2)) ** -0.5
    assert [doubt(2000), doubt(2000, [2000]), doubt(1999)] == pytest.approx(expected, rel=0.07)


def test_vulnerability_is_recovered_and_stays_vague_for_species_that_no_bag_names():
    rng, years, names = np.random.default_rng(5), range(2000, 2030), list("abcd")
    usual, true = np.array([4e5, 8e5, 1e5, 1e5]), np.array([1.9, 0.5, 1.2, 1.2])
    counts = pd.DataFrame(usual * rng.lognormal(0, 0.4, (30, 4)), years, names)
    bags = counts * true * rng.lognormal(0, 0.25, (30, 4))
    seasons = (
        bags.div(bags.sum(axis=1), axis=0)[["a", "b"]]
        .add_prefix("share_")
        .set_axis(counts.index + 1)
        .assign(exclude=False)
    )
    draws = vulnerabilities(pd.DataFrame({"usual": usual}, names), counts, seasons, 0, rng)
    lower, upper = np.quantile(draws, [0.005, 0.995], axis=0)
    assert ((lower < true) & (true < upper)).all()
    assert (upper / lower)[:2].max() < 1.4 < 2 < (upper / lower)[2:].min()

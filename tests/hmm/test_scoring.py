import numpy as np
import pytest

from asr.hmm.scoring import log_likelihoods
from tests.toys import plain_scores, random_model


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("frames", "dimension"), [(1, 1), (16, 3), (37, 39)])
def test_scores_equal_the_plain_formula(frames, dimension, tied):
    random = np.random.default_rng(frames)
    mixtures = random_model(random, dimension=dimension, tied=tied).mixtures
    features = 3 * random.normal(size=(frames, dimension))
    np.testing.assert_allclose(
        log_likelihoods(mixtures, features), plain_scores(mixtures, features), rtol=1e-5
    )


def test_a_far_outlier_has_a_finite_score():
    mixtures = random_model(np.random.default_rng(0)).mixtures
    features = np.full((1, 3), 1e4)
    np.testing.assert_allclose(
        log_likelihoods(mixtures, features), plain_scores(mixtures, features), rtol=1e-5
    )


def test_read_only_arrays_work_and_a_wrong_width_shows_both_sizes():
    mixtures = random_model(np.random.default_rng(0)).mixtures
    features = np.ones((2, 3), np.float32)
    for array in (features, mixtures.means, mixtures.weights, mixtures.pool):
        array.flags.writeable = False
    np.testing.assert_allclose(
        log_likelihoods(mixtures, features), plain_scores(mixtures, features), rtol=1e-5
    )
    with pytest.raises(ValueError, match=r"\(2, 5\).* 3 columns"):
        log_likelihoods(mixtures, np.ones((2, 5)))

import numpy as np
import pytest
from bilby.core.prior import PriorDict

from gwinfer import InputError
from gwinfer.inference import read_priors

TEXT = r"""# a comment
omega_ref = LogUniform(minimum=1e-12, maximum=1e-2, latex_label='$\alpha_0$')
  alpha = 0.5
phase = bilby.core.prior.Uniform(minimum=0, maximum=2*np.pi, name='phase', boundary='periodic')
tilt = TruncatedGaussian(mu=-1, sigma=2, minimum=-10, maximum=10**1)
"""


def test_priors_are_those_that_bilby_reads(tmp_path):
    path = tmp_path / "a.prior"
    path.write_text(TEXT)
    ours, theirs = read_priors(path), PriorDict(filename=str(path))
    assert list(ours) == sorted(theirs)
    for name, prior in ours.items():
        assert type(prior) is type(theirs[name])
        np.testing.assert_allclose(prior.rescale(0.3), theirs[name].rescale(0.3))
    assert ours["omega_ref"].latex_label == r"$\alpha_0$"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a = Uniform(minimum=0, maximum=1", "line 2.*never closed"),
        ("a = Unifrom(0, 1)", "Did you mean 'Uniform'"),
        ("a = Uniform(minimum=1, maximum=0)", "cannot be made"),
        ("a = Uniform(min=0, max=1)", "cannot be made"),
        ("a = Uniform(0, np.inf)", "cannot be normalised"),
        ("a = LogUniform(0, 1)", "normalised|cannot be made"),
        ("a = nan", "not a number"),
        ("a = 0,5", "decimal point"),
        ("a = 9**9**9", "not a number"),
        ("b = 2", "b has a prior already"),
        ("import math", "not a prior"),
    ],
)
def test_bad_lines_are_named(tmp_path, line, message):
    (tmp_path / "a.prior").write_text(f"b = 1\n{line}\n")
    with pytest.raises(InputError, match=message) as error:
        read_priors(tmp_path / "a.prior")
    assert "a.prior, line 2" in str(error.value)


@pytest.mark.parametrize("line", ["a = {}", "a = Uniform(0, {})", "a = Uniform(0, 1, name={})"])
def test_nothing_in_a_prior_file_is_run(tmp_path, line):
    marker = tmp_path / "ran"
    (tmp_path / "a.prior").write_text(line.format(f"open({str(marker)!r}, 'w')"))
    with pytest.raises(InputError):
        read_priors(tmp_path / "a.prior")
    assert not marker.exists()

from concurrent.futures import ThreadPoolExecutor

import pytest

import monoprob

# The value of `F s=2` is p*q.
SERIES = """dtmc const double p = 0.8; const double q = 0.5;
module m s : [0..3]; [] s=0 -> p:(s'=1) + 1-p:(s'=3); [] s=1 -> q:(s'=2) + 1-q:(s'=3); endmodule"""


def test_varied_constants_lie_around_their_values():
    query = monoprob.loads(SERIES, "P=? [F s=2]", vary=["p", "q"], around="50%")
    result = query.optimize(direction="min")
    assert result["region"] == "0.7<=p<=0.9,0.25<=q<=0.75"
    assert result["value"] == pytest.approx(0.175)


def test_a_point_or_a_region_frees_a_constant():
    query = monoprob.loads(SERIES, "P=? [F s=2]")
    assert query.sample({"q": 0.25})["samples"][0]["value"] == pytest.approx(0.2)
    assert query.monotonicity({"p": (0.1, 0.9)}).verdicts == {"p": "increasing"}


def test_an_executor_partitions_a_freed_constant():
    query = monoprob.loads(SERIES, "P>=0.3 [F s=2]")
    with ThreadPoolExecutor(2) as executor:
        result = query.partition({"p": (0.5, 0.9)}, executor=executor)
    assert result["satisfied"] == pytest.approx(0.75, abs=0.011)


def test_a_share_must_be_a_number():
    with pytest.raises(monoprob.InputError, match="10%"):
        monoprob.loads(SERIES, "P=? [F s=2]", around="wide")


def test_a_table_frees_its_constants_and_leaves_the_others_nominal():
    query = monoprob.loads(SERIES, "P=? [F s=2]", vary="p")
    values, slopes = query.evaluate({"q": [0.25, 0.75]}, gradient=True)
    assert values == pytest.approx([0.2, 0.6])
    assert slopes[:, 0] == pytest.approx([0.25, 0.75])
    assert slopes.shape == (2, 1)


def test_sensitivity_varies_the_constants_by_itself(root):
    """The mean time to an outage is (2λ + μ - (1-c)λ) / (λ(λ + (1-c)μ)), for λ = 1/1000, μ = 1/4 and c = 0.99."""
    model = root / "examples/server.prism"
    result = monoprob.load(model, 'T=? [F "down"]').sensitivity()
    assert result and result["value"] == pytest.approx(0.25199 / 3.5e-6)
    assert result.verdicts == {"mttf": "increasing", "mttr": "decreasing", "coverage": "increasing"}
    assert "<svg" in result._repr_html_()

    results = monoprob.ask_all(model, 'T>=70000 [F "down"]; T>=80000 [F "down"]', monoprob.Query.sensitivity)
    assert [bool(entry) for entry in results.entries] == [True, False]
    assert 'id="matrix"' in results.to_html()

import pandas as pd
import pytest

import tbua
from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.responses import responses_of
from tbua.analyses.sensitivity.formulas import FormulaEnsemble, formula_responses
from tbua.analyses.sensitivity.sobol_stream import sobol_results
from tbua.readers.model.file import load_model
from tbua.readers.study.file import build_experiment

EXACT = 0.49444831  # by quadrature, in benchmarks/interval_coverage.py
TIED = ["gamma1", "tau1", "delta1"]


@pytest.mark.slow
def test_the_total_indices_of_a_heavy_tailed_r0_are_settled_by_default(root):
    model = load_model(root / "config/models/andrawus2020.yaml")
    ensemble = Ensemble(build_experiment(model, name="m", settings={"duration": 1}, sampling={}), 1)
    (r0,) = formula_responses(ensemble, responses_of(ensemble))
    own = FormulaEnsemble(ensemble, designs(ensemble.experiment)["sobol"], [r0])
    total = pd.DataFrame(sobol_results(own, own.design, [r0])[r0].indices[1].rows(list(model.varying)))
    tied = total.set_index("parameter").loc[TIED]
    assert tied.estimate.tolist() == pytest.approx([EXACT] * 3, abs=0.004)
    assert (tied.ci_high - tied.ci_low < 0.01).all()
    assert (tied["rank"].tolist(), tied.note.tolist()) == ([1, 1, 1], ["", "", ""])


@pytest.mark.slow
def test_a_stated_size_is_kept_and_a_smooth_formula_needs_no_more(tmp_path, formulas):
    def total(formula, **sizes):
        (tmp_path / "model.yaml").write_text(formulas("abc", y=formula))
        indices = tbua.analyze(tbua.load_model(tmp_path / "model.yaml"), lhs=100, **sizes).indices
        return indices.query("method == 'sobol_total'")

    assert set(total("1/(0.02 + a + b)", sobol=256).n) == {256}
    sharp = total("1/(0.02 + a + b)")
    assert (sharp.n > 16_384).all()
    assert sharp.codes.tolist()[2] == "absent"
    assert total("a*b").equals(total("a*b", sobol=16_384))

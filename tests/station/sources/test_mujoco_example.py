import runpy

import pytest

from tests.support import ROOT


def test_the_example_finds_the_play_that_its_model_was_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(str(ROOT / "examples/drives/mujoco_joint.py"), run_name="__main__")[
        "result"
    ]
    assert result.verdict == "pass"
    assert result.ratio.measured == pytest.approx(10, abs=result.ratio.u95 + 1e-4)
    assert result.backlash.mean_arcmin == pytest.approx(30, abs=0.3)

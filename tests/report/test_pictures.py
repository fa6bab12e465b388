import re
from dataclasses import replace

import numpy as np

from gearbench.analysis.figures import Curve, Curves, Finding
from gearbench.report.pictures import pictures
from tests.report.samples import noisy_run, result_with


def test_neither_the_play_nor_its_band_is_drawn_across_a_gap():
    x = np.linspace(0, 360, 3000)
    play = Curve(x, np.where(abs(x - 180) < 60, np.nan, 20.0))
    curves = Curves(backlash_arcmin_by_deg=play, backlash_u95_arcmin_by_deg=Curve(x, play.y / 10))
    [picture] = pictures(result_with(curves=curves, transmission_error=None), None)
    for style in ("line first", "area first"):
        assert re.search(f'd="([^"]*)" class="{style}"', picture.svg())[1].count("M") == 2
    assert "unknown" in picture.caption


def test_positioning_shows_both_directions_with_two_deviations_either_side():
    x, ones = np.arange(3.0), np.ones(3)
    curves = Curves(
        up_deviation_arcmin_by_deg=Curve(x, -ones),
        down_deviation_arcmin_by_deg=Curve(x, ones),
        up_sd_arcmin_by_deg=Curve(x, ones),
        down_sd_arcmin_by_deg=Curve(x, 2 * ones),
    )
    [picture] = pictures(result_with(curves=curves, backlash=None, transmission_error=None), None)
    series = picture.plots[0].series
    assert [each.name for each in series if each.name] == ["going up", "going down"]
    bands = [(np.nanmin(each.y), np.nanmax(each.y)) for each in series if each.kind == "area"]
    assert bands == [(-3, 1), (-3, 5)]


def test_the_shafts_have_the_colours_of_the_trains_sketch():
    [motion] = [each for each in pictures(*noisy_run(100, 2)) if each.title == "Motion"]
    colours = {(plot.y_title.split()[0], plot.series[0].style) for plot in motion.plots}
    assert colours == {("Input", "first"), ("Output", "second")}


def test_findings_choose_the_plots():
    result, log = noisy_run(100, 2)

    def titles(*codes):
        findings = tuple(Finding(code, "") for code in codes)
        return {picture.title for picture in pictures(replace(result, findings=findings), log)}

    assert titles("varying_ratio") - titles() == {"Input against output"}
    assert titles() - titles("one_flank") == {"Backlash around the output turn"}

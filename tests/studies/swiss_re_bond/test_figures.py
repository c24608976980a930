import mortlib as ml
from mortlib.studies.swiss_re_bond.figures import context_trees


def test_a_tree_is_drawn_with_each_symbol_at_its_lag():
    # After "b" comes "a"; after "a", the symbol before it decides.
    (panel,) = context_trees({"tree": ml.VLMC().fit("aab" * 20)}).axes
    lags = {line.get_label(): sorted(line.get_xdata()) for line in panel.lines}
    assert lags["a"] == lags["b"] == [1, 2]
    assert len(panel.collections[0].get_segments()) == 4

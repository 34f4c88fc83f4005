"""Bring a study back from its dataset, for `d2dpipe init --from`. Nothing that a dataset holds is ever run here."""

"""An old name, which goes once nothing imports it."""

from d2dpipe.study.doubts.before_work import doubts  # noqa: F401

"""Several rates, each with a model of its own, tied by a copula."""

from ratevol.models.joint.paths import JointPaths
from ratevol.models.joint.position import PositionRisk
from ratevol.models.joint.result import JointResult
from ratevol.models.joint.spec import Joint, restore

__all__ = ["Joint", "JointPaths", "JointResult", "PositionRisk", "restore"]

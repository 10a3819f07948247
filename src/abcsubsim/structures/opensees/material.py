"""What a material's file must say."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from abcsubsim.structures.law import PriorSpec, Scales


@dataclass(frozen=True)
class NamedMaterial:
    """Any values within its priors make a valid material, since a bad one can end OpenSees's process."""

    type: str
    priors: Callable[[Scales], dict[str, PriorSpec]]
    arguments: Callable[[Mapping[str, float]], dict[str, float]]
    """From the parameters: in OpenSees's order, and by the names of its manual."""
    is_compressive: bool = False
    """Whether it carries its load on the negative side."""

    @property
    def parameters(self) -> list[str]:
        return list(self.priors(Scales(1.0, 1.0, 1.0, 1.0)))

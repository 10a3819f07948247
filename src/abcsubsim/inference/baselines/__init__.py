"""The methods that the paper measures ABC-SubSim against. They take the same model classes."""

from abcsubsim.inference.baselines.asymptotic import laplace
from abcsubsim.inference.baselines.rejecting import rejection, rejection_model_choice
from abcsubsim.inference.baselines.result import Baseline, ModelChoice
from abcsubsim.inference.baselines.transitional import tmcmc

__all__ = ["Baseline", "ModelChoice", "laplace", "rejection", "rejection_model_choice", "tmcmc"]

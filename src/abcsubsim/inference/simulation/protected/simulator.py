"""A simulator whose calls run in worker processes."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import cloudpickle
import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import SimulatorError
from abcsubsim.inference.simulation.abilities import Wrapper
from abcsubsim.inference.simulation.calling import describe, real_array, shaped
from abcsubsim.inference.simulation.protected.keeping import Store, is_afresh, store
from abcsubsim.inference.simulation.protected.process import Lost
from abcsubsim.inference.simulation.protected.session import Session, can_protect, protection

Function = Callable[..., Any]


def pickled_loader(function: Function) -> bytes:
    """What a session needs to call this function."""
    return cloudpickle.dumps(partial(partial, function))


class ProtectedCalls:
    """The base of such a simulator. A draw that crashes, exits or hangs is noted, and comes back as NaN."""

    batched: bool
    is_protected = True

    @property
    def identity(self) -> str:
        """A digest of all that decides an answer, but the draw. Without one, no answer is kept."""
        return ""

    def load(self) -> Function:
        """The function itself. This runs in the worker, outside the time limit."""
        raise NotImplementedError

    def __call__(self, parameters: Mapping[str, Any], *noise: Floats) -> Any:
        if not can_protect():
            return self._load_for_arrays()(parameters, *noise)
        with protection() as session:
            if (kept := store.get()) and parameters and self.identity and not is_afresh.get():
                return self._recall(session, kept, dict(parameters))
            return self._call(session, dict(parameters), noise)

    def try_loading(self) -> None:
        """Raises what `load` does, or `Lost`."""
        if not can_protect():
            self.load()
            return
        with protection() as session:
            session.load(self._loader)

    def __getstate__(self) -> dict[str, Any]:
        # A copy may be changed, so it makes its own loader.
        return {name: value for name, value in vars(self).items() if name not in ("_loader", "identity")}

    @cached_property
    def _loader(self) -> bytes:
        try:
            return cloudpickle.dumps(self._load_for_arrays)
        except Exception as error:
            raise SimulatorError(
                f"the simulator cannot be sent to another process ({error}), which simulation_seconds needs"
            ) from error

    def _load_for_arrays(self) -> Function:
        function = self.load()
        return lambda *arguments: real_array(function(*arguments))

    def _recall(self, session: Session, kept: Store, parameters: dict[str, Any]) -> Any:
        """Only the draws that are not known are simulated."""
        session.calls += 1
        count = len(next(iter(parameters.values()))) if self.batched else 1
        draws = [self._rows(parameters, [row]) for row in range(count)]
        answers: list[Any] = [kept.recall(self.identity, draw, session.seconds) for draw in draws]
        for fault in (each for each in answers if isinstance(each, str)):
            session.note(fault)
        if (new := [row for row, each in enumerate(answers) if each is None]) and not kept.only_recalls:
            started, lost = time.monotonic(), list[dict[str, Any]]()
            output = self._call(session, self._rows(parameters, new), (), lost)
            if self.batched and np.ndim(output) and len(output) != len(new):
                return output  # The caller says what is wrong with its shape.
            outputs = output if self.batched and np.ndim(output) else [output] * len(new)
            for row, response in zip(new, outputs, strict=True):
                answers[row] = response
                if draws[row] not in lost:
                    kept.keep(self.identity, draws[row], response, (time.monotonic() - started) / len(new))
        answers = [math.nan if each is None or isinstance(each, str) else each for each in answers]
        if (
            not self.batched
            or not (shape := max(map(np.shape, answers), key=len))
            and np.isnan(answers).all()
        ):
            return answers[0]
        return np.array([shaped(each, shape) for each in answers])

    def _rows(self, parameters: dict[str, Any], rows: list[int]) -> dict[str, Any]:
        return {name: values[rows] for name, values in parameters.items()} if self.batched else parameters

    def _ask(self, session: Session, parameters: dict[str, Any], noise: tuple[Floats, ...]) -> Any:
        return session.call(self._loader, (parameters, *noise))

    def _call(
        self,
        session: Session,
        parameters: dict[str, Any],
        noise: tuple[Floats, ...],
        lost_draws: list[dict[str, Any]] | None = None,
    ) -> Any:
        """With `lost_draws` it lists those, and keeps their faults."""
        try:
            return self._ask(session, parameters, noise)
        except Lost as lost:
            what, is_lasting = str(lost), lost.is_lasting
        count = max(map(len, (*parameters.values(), *noise)), default=1) if self.batched else 1
        if count == 1:
            session.note(
                fault := f"{what} at {describe(list(parameters), np.ravel(list(parameters.values())))}"
            )
            if lost_draws is not None and (kept := store.get()):
                lost_draws.append(parameters)
                if is_lasting:
                    kept.keep_fault(self.identity, parameters, fault, session.seconds)
            return math.nan
        # One at a time, since halving would wait for a hang again at every step.
        outputs = [
            self._call(
                session,
                {name: values[row : row + 1] for name, values in parameters.items()},
                tuple(each[row : row + 1] for each in noise),
                lost_draws,
            )
            for row in range(count)
        ]
        shape = max(map(np.shape, outputs), key=len)
        return np.concatenate([shaped(output, shape) for output in outputs]) if shape else math.nan


@dataclass(frozen=True, eq=False)
class Protected(ProtectedCalls, Wrapper):
    """Any function that cloudpickle can send to another process."""

    function: Function
    batched: bool = True

    def load(self) -> Function:
        return self.function

    @property
    def inner(self) -> Function:
        return self.function

    def around(self, inner: Function) -> Self:
        return replace(self, function=inner)

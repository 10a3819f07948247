"""The draws that a run lost to a crash, an exit or a hang of its simulator."""

from collections.abc import Callable

from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.simulation.checkpoint import Checkpoint

_NAMED, _SAID = 3, 10
_LOST = Finding(
    "lost draws",
    Gravity.CAUTION,
    "The simulator gave no answer to {count:,} of its draws, which count as failed. It {examples}.",
)


class Faults:
    """Each is kept once, and in the checkpoint too, so neither the cores nor a resumption change the list."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self._faults: set[str] = set()
        self._checkpoint: Checkpoint | None = None

    def keep_in(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        self._faults.update(checkpoint.notes)

    def add(self, fault: str) -> None:
        if fault in self._faults:
            return
        self._faults.add(fault)
        if self._checkpoint:
            self._checkpoint.note(fault)
        if len(self._faults) <= _SAID:
            self.say(f"warning: a draw counts as failed, since the simulator {fault}")

    @property
    def findings(self) -> tuple[Finding, ...]:
        if not self._faults:
            return ()
        faults = sorted(self._faults)
        one_of_each_kind = {fault.partition(" at ")[0]: fault for fault in faults}
        named = list(dict.fromkeys([*one_of_each_kind.values(), *faults]))[:_NAMED]
        return (_LOST.of(count=len(faults), examples="; ".join(named)),)

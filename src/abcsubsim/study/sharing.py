"""Which parameters the events of a study share, and of which each has its own."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from abcsubsim.errors import InputError
from abcsubsim.inference.models.joint_prior import Weight
from abcsubsim.inference.models.priors import Prior
from abcsubsim.study.events import Event, weight_name
from abcsubsim.study.keys.parameters import Parameters
from abcsubsim.study.limits import MAX_PARAMETERS
from abcsubsim.study.prior_text import read_prior


@dataclass(frozen=True)
class Unknown:
    """A parameter as one event sees it. Events share it only if they see it alike."""

    prior: Prior
    unit: str
    per_event: bool = False
    among: frozenset[str] = frozenset()
    """For a weight, the supports that are mixed."""


@dataclass
class Shared:
    priors: dict[str, Prior] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)
    """By event, the name in the model of each parameter that is that event's own."""
    mixtures: list[tuple[str, ...]] = field(default_factory=list)
    """The weights that sum to 1."""

    @property
    def per_event_columns(self) -> list[list[int]]:
        """For each parameter with its own value in several events, where those are among the priors."""
        places, columns = list(self.priors), defaultdict(list)
        for names in self.renamed.values():
            for name, own in names.items():
                columns[name].append(places.index(own))
        return [each for each in columns.values() if len(each) > 1]


def unknowns_of(event: Event) -> dict[str, Unknown]:
    """Those that its supports and its sensors bring."""
    supports = event.excitation.loading.supports or ()
    unknowns = {
        weight_name(name): Unknown(Weight(len(supports)), "", among=frozenset(supports)) for name in supports
    }
    for channel in event.channels:
        for kind, setting in channel.settings.items():
            if setting.prior:
                unit = {"delay": "s", "gain": "", "offset": channel.unit}[kind]
                unknowns[channel.parameter(kind)] = Unknown(
                    read_prior(setting.prior), unit, setting.per_event
                )
    return unknowns


def share(structure: Parameters, events: Sequence[Event]) -> Shared:
    of_structure = {
        name: Unknown(prior, structure.units[name], name in structure.per_event)
        for name, prior in structure.priors.items()
    }
    views: dict[str, dict[str, Unknown]] = {name: {} for name in of_structure}
    for event in events:
        own = unknowns_of(event)
        for name in own.keys() & {*of_structure, *structure.fixed}:
            raise InputError(f"{name!r} is also the parameter of a sensor or a support. Rename one")
        for name, unknown in (of_structure | own).items():
            views.setdefault(name, {})[event.title] = unknown
    one_mixture = (
        len({unknown.among for each in views.values() for unknown in each.values() if unknown.among}) == 1
    )
    shared = Shared()
    for name, by_event in views.items():
        kinds = set(by_event.values())
        apart = len(kinds) > 1 or any(each.per_event or (each.among and not one_mixture) for each in kinds)
        if apart and len(events) > 1:
            for title, unknown in by_event.items():
                shared.renamed.setdefault(title, {})[name] = _add(shared, f"{name}_{title}", unknown, views)
        else:
            _add(shared, name, kinds.pop(), {})
    for event in events:
        names = map(weight_name, event.excitation.loading.supports or ())
        mixture = tuple(shared.renamed.get(event.title, {}).get(name, name) for name in names)
        if mixture and set(mixture) not in map(set, shared.mixtures):
            shared.mixtures.append(mixture)
    return shared


def _add(shared: Shared, name: str, unknown: Unknown, taken: Mapping[str, object]) -> str:
    if name in shared.priors or name in taken:
        raise InputError(f"two parameters would be named {name!r}. Rename one, or its event")
    if len(shared.priors) == MAX_PARAMETERS:
        raise InputError(f"the free parameters pass the limit of {MAX_PARAMETERS:,}. Fix or share some")
    shared.priors[name], shared.units[name] = unknown.prior, unknown.unit
    return name

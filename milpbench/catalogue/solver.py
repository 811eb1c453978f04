"""From what the user named to a `Solver`: a value that identifies the code and can travel to a worker."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from milpbench.catalogue.plugins import PluginFile, pack_callable, read_plugin
from milpbench.catalogue.registry import FLIGHT_SOLVERS, SOLVERS, BuiltIn, is_randomised
from milpbench.errors import InputError, reading, unknown
from milpbench.parameters import one_line

SolverLike = str | os.PathLike[str] | Callable[..., Any]
Solvers = SolverLike | Iterable[SolverLike] | Mapping[str, SolverLike]


@dataclass(frozen=True)
class Solver:
    """A solver with its parameters.

    Attributes:
        label: Its name in results.
        code: A hash of its source and its parameters.
        source: A built-in's name, a plug-in file, or a pickled callable.
    """

    label: str
    code: str
    parameters: dict[str, Any]
    source: str | PluginFile | bytes
    randomised: bool = True

    @property
    def built_in(self) -> BuiltIn | None:
        """The registry's entry, or None for a plug-in."""
        return (SOLVERS.get(self.source) or FLIGHT_SOLVERS[self.source]) if isinstance(self.source, str) else None


def resolve_all(solvers: Solvers) -> list[Solver]:
    """Resolve one solver, several, or a mapping from labels to solvers."""
    if isinstance(solvers, Mapping):
        return [resolve(solver, label) for label, solver in solvers.items()]
    found: dict[str, Solver] = {}
    for solver in map(resolve, [solvers] if isinstance(solvers, str) or not isinstance(solvers, Iterable) else solvers):
        if found.setdefault(solver.label, solver).code != solver.code:
            raise InputError(f"two different solvers are called {solver.label!r}. Pass a dict of names to solvers")
    return list(found.values())


def resolve(solver: SolverLike, label: str | None = None, known: Mapping[str, BuiltIn] = SOLVERS) -> Solver:
    """Resolve `name[key=value,...]`, `file.py:function[key=value,...]` or a callable. No plug-in code runs."""
    if callable(solver):
        pickled, fingerprint = pack_callable(solver)
        name = getattr(getattr(solver, "func", solver), "__name__", type(solver).__name__)
        return Solver(own_label(label or name), _hash(fingerprint), {}, pickled)
    if not isinstance(solver, str | os.PathLike):
        raise InputError(f"solver: must be a name, a .py file or a function, not {solver!r:.60}")
    text = os.fspath(solver)
    name, values = _split(text)
    if plugin := re.fullmatch(r"(.*\.py)(?::(\w+))?", name):
        source = read_plugin(Path(plugin[1]), plugin[2] or "solve", values)
        code = _hash((source.function, sorted(source.modules.items()), sorted(values.items())))
        return Solver(own_label(label or text), code, values, source)
    if name not in known:
        raise unknown("solver", name, [*known, "or a .py file"])
    with reading(f"solver {text}"):
        parameters = asdict(known[name].settings.from_mapping(known[name].defaults | values))
    code = _hash((name, parameters, package_code()))
    return Solver(
        own_label(label) if label and label != text else text, code, parameters, name, is_randomised(name, parameters)
    )


def own_label(label: str) -> str:
    """A user's name for a solver, which must not pass for a built-in one."""
    if one_line("name", label).partition("[")[0] in SOLVERS:
        raise InputError(f"name: {label!r} belongs to a built-in solver. Choose another")
    return label


@cache
def package_code() -> str:
    """A hash of the sources of the built-in solvers."""
    package = Path(__file__).resolve().parents[1]
    folders = ("problem", "kernels", "heuristics", "exact", "flight")
    return _hash([file.read_bytes() for name in folders for file in sorted((package / name).rglob("*.py"))])


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def _split(text: str) -> tuple[str, dict[str, Any]]:
    match = re.fullmatch(r"(.*)\[([^\[\]]*)\]", text.strip())
    if not match:
        return text.strip(), {}
    values: dict[str, Any] = {}
    for item in filter(str.strip, match[2].split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or key in values:
            raise InputError(f"solver {text}: give each parameter once, as in 'ao[tau=2,mu=0.5]'; found {item!r}")
        values[key] = _literal(value)
    return match[1].strip(), values


def _literal(text: str) -> Any:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            pass
    return {"True": True, "False": False, "true": True, "false": False}.get(text, text)

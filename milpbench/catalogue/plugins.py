"""Users' solvers: read and packed in the parent without running them, and loaded in a worker."""

import ast
import importlib
import io
import sys
import types
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Any

import cloudpickle

from milpbench.errors import InputError, reading, unknown

_ENTRY = "milpbench_plugin"


@dataclass(frozen=True)
class PluginFile:
    """A plug-in as it was when the job began, so that neither an edit nor a missing file affects the job.

    Attributes:
        modules: The source of the file and of the modules beside it that it imports, by module name.
        paths: Where each of those was.
    """

    function: str
    modules: dict[str, bytes]
    paths: dict[str, Path]


def read_plugin(path: Path, function: str, parameters: Iterable[str]) -> PluginFile:
    """Read the sources, and check what can be checked without running them."""
    modules, paths, pending = {}, {}, [(_ENTRY, path)]
    while pending:
        name, file = pending.pop()
        if name in modules:
            continue
        with reading(file):
            modules[name], paths[name] = file.read_bytes(), file.absolute()
            try:
                tree = ast.parse(modules[name])
            except (SyntaxError, ValueError) as error:
                raise InputError(f"not valid Python: {error}".replace("<unknown>, ", "")) from None
            if name == _ENTRY:
                _check_signature(tree, function, parameters)
        package = name if file.name == "__init__.py" else name.rpartition(".")[0]
        for imported in _imports(tree, package):
            base = path.parent.joinpath(*imported.split("."))
            pending += [(imported, f) for f in (base.with_suffix(".py"), base / "__init__.py") if f.is_file()]
    return PluginFile(function, modules, paths)


def load_plugin(plugin: PluginFile) -> Callable[..., Any]:
    """Run the plug-in's module and return its function."""
    sys.meta_path.insert(0, _Importer(plugin))
    sys.path.append(str(plugin.paths[_ENTRY].parent))
    return getattr(importlib.import_module(_ENTRY), plugin.function)


def pack_callable(function: Callable[..., Any]) -> tuple[bytes, bytes]:
    """The function pickled with the user's own modules, and bytes that change when its code or data does."""
    own_file = getattr(sys.modules.get(getattr(function, "__module__", "")), "__file__", None)
    folders = [Path.cwd(), *([Path(own_file).parent] if own_file else [])]
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [m for name, m in list(sys.modules.items()) if name not in registered and _is_own(name, m, folders)]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        _Fingerprinter(fingerprint := io.BytesIO()).dump(function)
        return cloudpickle.dumps(function), fingerprint.getvalue()
    except Exception as error:
        raise InputError(f"solver {function!r:.60}: cannot be sent to a worker process: {error}") from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_own(name: str, module: Any, folders: list[Path]) -> bool:
    """Whether a module is plain Python of the user's, and not an installed library."""
    attributes = vars(module) if isinstance(module, types.ModuleType) else {}
    file = attributes.get("__file__") or ""
    return (
        attributes.get("__name__") == name
        and name.partition(".")[0] not in ("milpbench", "__main__", *sys.stdlib_module_names)
        and file.endswith(".py")
        and "-packages" not in file
        and any(Path(file).is_relative_to(folder) for folder in folders)
    )


class _Fingerprinter(cloudpickle.Pickler):
    """Leaves out file names and line numbers, which differ each time a notebook runs a cell."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return tuple, ([value.co_code, value.co_consts, value.co_names, value.co_varnames],)
        return super().reducer_override(value)


class _Importer(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    def __init__(self, plugin: PluginFile) -> None:
        self._plugin = plugin

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        file = self._plugin.paths.get(name)
        return spec_from_file_location(name, file, loader=self) if file else None

    def get_filename(self, fullname: str) -> str:
        return str(self._plugin.paths[fullname])

    def get_data(self, path: str) -> bytes:
        return next(self._plugin.modules[name] for name, f in self._plugin.paths.items() if str(f) == path)


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    """Every dotted name that the module may import, with its parents."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = []
            if isinstance(node, ast.ImportFrom):
                parents = package.split(".")
                prefix = (parents[: len(parents) + 1 - node.level] if node.level else []) + [node.module or ""]
            for alias in node.names:
                parts = [part for part in ".".join([*prefix, alias.name]).split(".") if part]
                yield from (".".join(parts[: count + 1]) for count in range(len(parts)))


def _check_signature(tree: ast.Module, function: str, parameters: Iterable[str]) -> None:
    defined = [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == function]
    if not defined:
        names = {getattr(node, key, None) for node in ast.walk(tree) for key in ("id", "name", "asname")}
        if function not in names and "*" not in names:
            raise InputError(f"defines no function {function}(slot, rng, time_limit)")
        return
    arguments = defined[-1].args
    positional = [*arguments.posonlyargs, *arguments.args]
    if defined[-1].decorator_list or arguments.vararg:
        return
    if len(positional) < 3:
        raise InputError(f"{function}: must take three arguments: slot, rng and time_limit")
    accepted = [argument.arg for argument in [*positional[3:], *arguments.kwonlyargs]]
    for name in parameters:
        if name not in accepted and not arguments.kwarg:
            raise unknown("parameter", name, accepted)

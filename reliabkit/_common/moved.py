"""Import paths of earlier releases, which lead to the same modules in their present homes."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

SUBJECTS = {
    "markov": ("chain", "general_repair", "plant", "simulation", "stage"),
    "boolean": ("disjoint", "structure"),
    "stats": ("coverage", "estimation", "intervals", "lifetimes", "log"),
    "decisions": ("allocation",),
}
HOMES = {
    f"reliabkit.{name}": f"reliabkit.{subject}.{name}"
    for subject, names in SUBJECTS.items()
    for name in names
}


class MovedModules(MetaPathFinder, Loader):
    """Answer an import of an old path with the module itself, so that there is one of each."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        # The import system hands out whatever stands in sys.modules once this returns.
        sys.modules[module.__name__] = import_module(HOMES[module.__name__])

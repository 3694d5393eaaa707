"""An import hook that gives a drop-in the submodules of the library that it stands in for."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Forwarder:
    """Finds and loads ``histeq.cv2.aruco`` as the very module ``cv2.aruco``."""

    def __init__(self, package: str, original: str) -> None:
        self.package, self.original = package, original

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if not name.startswith(f"{self.package}."):
            return None
        wanted = self.original + name.removeprefix(self.package)
        try:
            module = importlib.import_module(wanted)
        except ModuleNotFoundError as error:
            if error.name == wanted:
                return None
            raise
        return ModuleSpec(name, self, loader_state=module)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a blank module. It would overwrite the spec of the original."""

    def exec_module(self, blank: ModuleType) -> None:
        assert blank.__spec__
        sys.modules[blank.__name__] = blank.__spec__.loader_state


def forward_submodules(package: str, *, to: str) -> None:
    """Forward the imports of a package's submodules. Call it after it has imported its own."""
    # First, or Python would load a nested submodule a second time, from its parent's folder.
    sys.meta_path.insert(0, _Forwarder(package, to))

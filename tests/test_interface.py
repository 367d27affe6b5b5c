"""What programs may rely on, and the direction of the package's imports.

After making a name public, record it with: python tests/test_interface.py
"""

import ast
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import nbformat

import gaitlib

RECORD = Path(__file__).with_name("public_interface.txt")
LAYERS = [
    {"__main__", "cli", "batch"},
    {"plots", "explorer"},
    {"stats", "learn", "validation"},
    {"analysis", "sensors"},
    {"events", "measures"},
    {"io", "signals", "simulate"},
]


def parameters(value):
    if not (inspect.isroutine(value) or inspect.isclass(value)) or (
        inspect.isclass(value) and issubclass(value, Exception)
    ):
        return []
    return [name for name in inspect.signature(value).parameters if name not in ("self", "cls")]


def interface():
    """Each public name, with the methods of the classes at the top of the package, and its parameters."""
    found = {}
    modules = [info.name for info in pkgutil.walk_packages(gaitlib.__path__, "gaitlib.")]
    for path in ["gaitlib", *modules]:
        source = Path(gaitlib.__path__[0]).parent / f"{path.replace('.', '/')}.py"
        if path != "gaitlib" and not (source.exists() and "__all__" in source.read_text("utf-8")):
            continue
        module = import_module(path)
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{path}.{name}"] = parameters(value)
            if path == "gaitlib" and inspect.isclass(value):
                own = (member for member in vars(value) if not member.startswith(("_", "model_")))
                found |= {f"{path}.{name}.{member}": parameters(getattr(value, member)) for member in own}
    return found


def recorded():
    return {name: names for name, *names in map(str.split, RECORD.read_text("utf-8").splitlines())}


def test_every_recorded_name_and_parameter_is_still_there_in_its_order():
    now = interface()
    for name, before in recorded().items():
        assert name in now
        assert [parameter for parameter in now[name] if parameter in before] == before, name


def test_nothing_is_public_by_accident():
    assert set(interface()) <= set(recorded()), __doc__


def test_notebooks_import_only_public_names(root):
    public = recorded()
    for path in root.glob("notebooks/*.ipynb"):
        code = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gaitlib"):
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    assert any(known == name or known.startswith(f"{name}.") for known in public), (path.name, name)


def test_imports_point_down(root):
    def layer(name):
        return next((number for number, names in enumerate(LAYERS) if name in names), len(LAYERS))

    for path in (root / "gaitlib").rglob("*.py"):
        own = layer(path.relative_to(root).with_suffix("").parts[1])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gaitlib."):
                assert layer(node.module.split(".")[1]) >= own, (path.name, node.module)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{' '.join([name, *names])}\n" for name, names in sorted(interface().items())), "utf-8")

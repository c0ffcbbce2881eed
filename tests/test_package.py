"""The public names, and the direction of imports."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import ratevol as rv

PACKAGE = Path(rv.__file__).parent
WORKFLOWS = ("diagnostics", "evaluation", "pricing", "plotting", "batch", "io", "datasets", "risk")
LAYERS = {"_kernels": 0, "core": 1, "models": 2, "_workflow": 3, "cli": 5}
LAYERS |= dict.fromkeys(WORKFLOWS, 4)

# All that a workflow may use of a result or a model besides their public members.
PROTOCOL = {
    "result": "_sample _estimate _filtered _predictive _tick _distribution _variance_gradient "
    "_exact _dynamics _on",
    "model": "_fit _at _restore _names _uses _refuse_unused",
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_imports_point_one_way():
    for part, layer in LAYERS.items():
        paths = list((PACKAGE / part).rglob("*.py"))
        assert paths, part
        for path in paths:
            for top, *rest in imports_of(path):
                assert top != "ratevol" or LAYERS.get(rest[0], 0) <= layer, (path, rest)


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        path.relative_to(PACKAGE.parent).with_suffix("").parts: path
        for path in PACKAGE.rglob("*.py")
        if path.stem != "__init__"
    }
    needs = {
        name: {tuple(words[:end]) for words in imports_of(path) for end in (None, -1)}
        for name, path in modules.items()
    }
    assert set(graphlib.TopologicalSorter(needs).static_order()) >= set(modules)


def test_a_workflow_knows_the_insides_of_no_model_and_no_other_workflow():
    for part in (*WORKFLOWS, "_workflow"):
        for path in (PACKAGE / part).rglob("*.py"):
            for top, *rest in imports_of(path):
                if top == "ratevol" and rest[0] in ("models", "_kernels"):
                    assert len(rest) <= 3, (path, rest)
                    assert rest[0] == "models" or rest[1] == "types", (path, rest)
                elif top == "ratevol" and rest[0] in WORKFLOWS and rest[0] != part:
                    assert not any(name.startswith("_") for name in rest), (path, rest)


def private_names(paths):
    """The private attributes that these modules define, and those that they use of others."""
    defined, used = set(), set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                members = (getattr(each, "target", each) for each in node.body)
                defined |= {getattr(each, "name", getattr(each, "id", "")) for each in members}
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                used.add(node.attr)
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined.add(node.attr)
    return ({name for name in names if re.match("_[a-z]", name)} for names in (defined, used))


def test_workflows_use_results_and_models_only_through_the_protocol():
    bases = [PACKAGE / "core" / "result.py", PACKAGE / "core" / "model.py"]
    insides, _ = private_names([*bases, *(PACKAGE / "models").rglob("*.py")])
    paths = [path for part in (*WORKFLOWS, "_workflow") for path in (PACKAGE / part).rglob("*.py")]
    _, used = private_names(paths)
    assert used & insides == set(" ".join(PROTOCOL.values()).split())


def test_a_public_package_has_no_module_that_looks_public():
    for name in set(WORKFLOWS) & set(rv.__all__):
        assert all(path.name.startswith("_") for path in (PACKAGE / name).glob("*.py")), name


def test_every_public_name_exists_and_is_documented():
    public = [getattr(rv, name) for name in rv.__all__ if name != "__version__"]
    public += [getattr(item, name) for item in public for name in getattr(item, "__all__", ())]
    assert all(item.__doc__ for item in public)
    assert dir(rv) == sorted(rv.__all__)


def test_fitting_loads_no_extra_and_prints_nothing():
    code = (
        "import sys, ratevol as rv; assert 'numpy' not in sys.modules\n"
        "[getattr(rv, name) for name in rv.__all__]; rv.GARCH().fit(rv.datasets.tbill())\n"
        "assert not {'matplotlib', 'dask', 'python_calamine', 'arviz', 'arch'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_show_config(capsys):
    config = rv.show_config()
    assert config["isa"] in config["supported"]
    assert rv.__version__ in capsys.readouterr().out

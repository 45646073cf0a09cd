"""A model may bring its own solver, and the parts of the bounds import one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pfbox
from pfbox.bounds.options import Options
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.solver import ModelWithSolver, Solver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.execution.evaluator import Evaluator
from tests.imprecise import Φ, normal

REMARK = Diagnostic(Code.OTHER_METHOD, "In closed form.")


class ClosedForm(Solver):
    def bounds(self, epsilon, sides, budget):
        self.warnings.append(REMARK)
        pf = {"lower": Φ(-3), "upper": Φ(-2)}
        return {side: pfbox.Bound(pf[side], None, None) for side in sides}


class Margin(ModelWithSolver):
    def __call__(self, inputs, constants):
        return 3 - inputs["x"]

    def fingerprint(self):
        return "margin"

    def solver(self, usual):
        return ClosedForm(usual.problem)


def bounds(**options):
    space = pfbox.Study("3 - x", {"x": normal([0, 1])}).space
    return Propagation(Problem(space, {}, Evaluator(Margin(), space), Options(**options))).result(0)


def test_a_models_own_solver_replaces_the_double_loop_but_not_the_random_set():
    own = bounds()
    assert (own.lower.pf, own.upper.pf, own.evaluations) == (Φ(-3), Φ(-2), 0)
    assert own.warnings == (REMARK,)
    assert bounds(approach="random-set").upper.found_by == "plausibility"


def test_no_import_circle_joins_the_files_and_folders_of_any_room():
    root, graph = Path(pfbox.__file__).parent, {}
    for path in (root / "bounds").rglob("*.py"):
        own = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pfbox.bounds"):
                other = (*node.module.split(".")[1:], node.names[0].name)
                depth = next(i for i, name in enumerate(own) if name != other[i]) + 1
                graph.setdefault(own[:depth], set()).add(other[:depth])
    order = list(TopologicalSorter(graph).static_order())  # raises on a circle
    assert order.index(("bounds", "probing")) < order.index(("bounds", "random_set"))
    assert ("bounds", "double_loop") not in graph["bounds", "random_set"]

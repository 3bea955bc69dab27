"""Weakens the checker one condition at a time, and lists what tests/proof does not notice.

    python tests/proof/mutants.py [FILE ...]

A mutant deletes a call that checks something, skips an `if` that gives up, takes an `if` that is
content, drops one part of an `and` or of a chain of comparisons, puts `any` for `all`, or lets a
strict comparison hold with equality.

All mutants are compiled in at once, each behind a switch. A first run of the tests notes where each
would have made a difference. It then meets only those tests, the quickest first, in a forked
process. The exit status is 1 unless harmless.toml lists just those that survive.
"""

import ast
import copy
import os
import signal
import sys
import time
import tomllib
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from itertools import tee
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

TESTS = Path(__file__).resolve().parent
CHECKER = TESTS.parent.parent / "impdwell" / "proof"
# How the names of the calls begin that check nothing.
NO_CHECKS = ("spend", "pulse", "append", "reset", "maximum", "__init__")
WITH_EQUALITY = {ast.Lt: ast.LtE, ast.Gt: ast.GtE}
PATIENCE = 10  # times its usual seconds, after which a test counts as hanging, and so as failed


@dataclass
class Mutant:
    file: str
    line: int
    change: str
    tests: set = field(default_factory=set)


class Switches:
    """What the compiled checker calls at each place that has a mutant."""

    def __init__(self):
        self.mutants, self.active, self.test = [], None, None

    def call(self, number, check):
        if self.active == number:
            return
        try:
            check()
        except Exception:
            self.mutants[number].tests.add(self.test)
            raise

    def value(self, number, original, weakened):
        if self.active == number:
            return weakened()
        value = original()
        if self.active is None and _differs(value, weakened):
            self.mutants[number].tests.add(self.test)
        return value

    def every(self, number, items):
        first, second = tee(items())  # they may come from a generator
        return self.value(number, lambda: all(first), lambda: any(second))


def _differs(value, weakened):
    try:
        return bool(value) != bool(weakened())
    except Exception:  # an array has no truth value, and a weakened condition may fail
        return True


class Rewriter(ast.NodeTransformer):
    def __init__(self, file, mutants):
        self.file, self.mutants = file, mutants

    def switched(self, method, line, change, *choices):
        self.mutants.append(Mutant(self.file, line, change))
        call = ast.parse(f"_switches.{method}({len(self.mutants) - 1})", mode="eval").body
        for choice in choices:
            call.args.append(ast.parse("lambda: 0", mode="eval").body)
            call.args[-1].body = choice
        return call

    def visit_Assert(self, node):
        return node

    def visit_Expr(self, node):
        call = node.value
        if not isinstance(call, ast.Call):
            return self.generic_visit(node)
        name = ast.unparse(call.func).split(".")[-1]
        if name.startswith(NO_CHECKS):
            return node
        shown = f"require({ast.unparse(call.args[0])})" if name == "require" else ast.unparse(call)
        node.value = self.switched("call", node.lineno, f"delete {shown}", self.visit(call))
        return node

    def visit_If(self, node):
        test, last = ast.unparse(node.test), ast.unparse(node.body[-1])
        self.generic_visit(node)
        if last.startswith(("return False", "return None", "raise", "break")):
            change = f"skip if {test}"
            node.test = self.switched("value", node.lineno, change, node.test, ast.Constant(False))
        elif last in ("return", "return True", "return []", "continue"):
            choices = ast.Constant(False), ast.Constant(True)
            taken = self.switched("value", node.lineno, f"take if {test}", *choices)
            node.test = ast.BoolOp(ast.Or(), [node.test, taken])
        return node

    def visit_Call(self, node):
        change = f"any for {ast.unparse(node)}"
        self.generic_visit(node)
        if isinstance(node.func, ast.Name) and node.func.id == "all":
            return self.switched("every", node.lineno, change, node.args[0])
        if isinstance(node.func, ast.Attribute) and node.func.attr == "all":
            entries = ast.Attribute(node.func.value, "flat", ast.Load())
            return self.switched("every", node.lineno, change, entries)
        return node

    def visit_BoolOp(self, node):
        parts = [(part.lineno, ast.unparse(part)) for part in node.values]
        self.generic_visit(node)
        if isinstance(node.op, ast.And):
            node.values = [
                self.switched("value", line, f"drop {text}", part, ast.Constant(True))
                for (line, text), part in zip(parts, node.values, strict=True)
            ]
        return node

    def visit_Compare(self, node):
        result = node
        for weakened in _weaker_comparisons(node):
            change = f"{ast.unparse(node)} becomes {ast.unparse(weakened)}"
            result = self.switched("value", node.lineno, change, result, weakened)
        return result


def _weaker_comparisons(node):
    operands = [node.left, *node.comparators]
    for k, operator in enumerate(node.ops):
        if type(operator) in WITH_EQUALITY:
            weakened = copy.deepcopy(node)
            weakened.ops[k] = WITH_EQUALITY[type(operator)]()
            yield weakened
        if len(node.ops) > 1:
            others = (i for i in range(len(node.ops)) if i != k)
            links = [ast.Compare(operands[i], [node.ops[i]], [operands[i + 1]]) for i in others]
            yield ast.BoolOp(ast.And(), links) if len(links) > 1 else links[0]


def compile_in(files, switches):
    """From now on, these files are imported with their mutants."""
    codes, usual = {}, SourceFileLoader.exec_module
    for path in files:
        rewriter = Rewriter(path.relative_to(CHECKER).as_posix(), switches.mutants)
        tree = rewriter.visit(ast.parse(path.read_text(encoding="utf-8")))
        codes[path] = compile(ast.fix_missing_locations(tree), path, "exec")

    def exec_module(loader, module):
        if code := codes.get(Path(loader.path).resolve()):
            module._switches = switches
            exec(code, vars(module))
        else:
            usual(loader, module)

    SourceFileLoader.exec_module = exec_module


class Trial:
    """A pytest plugin. After the usual run, it tries each mutant."""

    def __init__(self, switches):
        self.switches, self.seconds, self.survivors = switches, {}, []

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self.switches.test, start = item, time.perf_counter()
        result = yield
        self.seconds[item] = time.perf_counter() - start
        return result

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session):
        result = yield
        if not session.testsfailed:
            mutants = enumerate(self.switches.mutants)
            self.survivors = [mutant for number, mutant in mutants if self.survives(number)]
        return result

    def survives(self, number):
        tests = sorted(self.switches.mutants[number].tests - {None}, key=self.seconds.get)
        if not tests:
            return True
        if child := os.fork():
            return os.waitpid(child, 0)[1] == 0
        self.switches.active = number
        try:
            for test in tests:
                signal.alarm(2 + round(PATIENCE * self.seconds[test]))
                if any(report.failed for report in runtestprotocol(test, log=False)):
                    os._exit(1)
            os._exit(0)
        finally:
            os._exit(1)


def main(names):
    files = [Path(name).resolve() for name in names] or sorted(CHECKER.rglob("*.py"))
    trial = Trial(Switches())
    compile_in(files, trial.switches)
    if status := pytest.main(["-q", "-x", "--tb=line", str(TESTS)], plugins=[trial]):
        return status
    harmless = tomllib.loads((TESTS / "harmless.toml").read_text(encoding="utf-8"))
    unexplained = [it for it in trial.survivors if it.change not in harmless.get(it.file, {})]
    for mutant in unexplained:
        print(f"{mutant.file}:{mutant.line}: {mutant.change}")
    alive = {(it.file, it.change) for it in trial.survivors}
    listed = {
        (it.file, change) for it in trial.switches.mutants for change in harmless.get(it.file, {})
    }
    for file, change in sorted(listed - alive):
        print(f"{file}: listed as harmless, but no such mutant survives: {change}")
    print(
        f"{len(trial.switches.mutants)} mutants, {len(trial.survivors)} survive, "
        f"{len(unexplained)} of them unexplained"
    )
    return int(alive != listed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

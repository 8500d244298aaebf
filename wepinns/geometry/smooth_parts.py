"""A formula with kinks and roots, as smooth formulas that vanish wherever it changes sign."""

import ast
import re

from wepinns.errors import InputError
from wepinns.formulas import Formula

_MOST_KINKS = 5


def without_kinks(text: str, kinks: int = _MOST_KINKS) -> list[str]:
    """Each branch of its abs, min, max and where, and the seams at which they may only touch."""
    tree = ast.parse(text)
    for node in ast.walk(tree) if kinks else ():
        match node:
            case ast.Call(ast.Name("abs"), [value]):
                choices, seams = [value, ast.UnaryOp(ast.USub(), value)], [value]
            case ast.Call(ast.Name("min" | "max"), [first, second]):
                choices, seams = [first, second], [ast.BinOp(first, ast.Sub(), second)]
            case ast.Call(ast.Name("where"), [_, *choices]):
                seams = []
            case _:
                continue
        call, whole = re.compile(r"\b" + re.escape(ast.unparse(node))), ast.unparse(tree)
        texts = [call.sub(f"({ast.unparse(choice)})", whole) for choice in choices]
        texts += map(ast.unparse, seams)
        return [part for text in texts for part in without_kinks(text, kinks - 1)]
    return [ast.unparse(tree)]


def without_roots(text: str) -> list[str]:
    """It with each root made odd, so that its curves do not stop short, and each radicand."""
    roots = _OddRoots()
    return [ast.unparse(roots.visit(ast.parse(text))), *roots.radicands]


class _OddRoots(ast.NodeTransformer):
    def __init__(self) -> None:
        self.radicands: list[str] = []

    def visit(self, node: ast.AST) -> ast.AST:
        match node := self.generic_visit(node):
            case ast.Call(ast.Name("sqrt"), [base]):
                size = f"sqrt(abs({ast.unparse(base)}))"
            case ast.BinOp(base, ast.Pow(), power) if _is_fraction(power):
                size = f"abs({ast.unparse(base)}) ** ({ast.unparse(power)})"
            case _:
                return node
        self.radicands.append(ast.unparse(base))
        return ast.parse(f"sign({self.radicands[-1]}) * {size}", mode="eval").body


def _is_fraction(power: ast.expr) -> bool:
    try:
        return not float(Formula(ast.unparse(power))({})).is_integer()
    except InputError:  # It varies from place to place.
        return False

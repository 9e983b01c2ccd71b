"""Sums by plain addition. SymPy tries the inner ones in closed form, which can take minutes."""

import sympy as sp


def added_up(expr, at):
    if isinstance(expr, sp.Piecewise):
        return added_up(next(e for e, condition in expr.args if condition.subs(at)), at)
    if isinstance(expr, sp.Sum):
        *inner, (index, low, high) = expr.limits
        body = sp.Sum(expr.function, *inner) if inner else expr.function
        indices = range(low.subs(at), high.subs(at) + 1)
        return sp.Add(*(added_up(body, {**at, index: value}) for value in indices))
    return (
        expr.func(*(added_up(arg, at) for arg in expr.args)) if expr.has(sp.Sum) else expr.subs(at)
    )

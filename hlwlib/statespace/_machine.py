"""Two ways to run a list of scalar instructions once for each period.

The interpreter needs no compiling for a new model. Machine code is about ten times
faster, and takes a fraction of a second to make. Neither reorders or fuses any
arithmetic, so the two give the same digits.

An instruction is five integers: the operation, the register that gets its result,
and three operands. ``read`` takes a column of the data U. ``keep`` writes a column of
the output, and ``recall`` reads it back. ``carry`` sets a register for the next period.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from hlwlib._jit import COMPILING, compiled

if COMPILING:
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

OPS = "mul add sub div where read keep recall copy carry log exp sqrt".split()  # noqa: SIM905
MUL, ADD, SUB, DIV, WHERE, READ, KEEP, RECALL, COPY, CARRY, LOG, EXP, SQRT = range(13)


def _interpret(
    code: np.ndarray, r: np.ndarray, U: np.ndarray, out: np.ndarray, backwards: bool
) -> None:
    """Run the code on registers r, real or complex, for each row of U."""
    for period in range(len(U)):
        t = len(U) - 1 - period if backwards else period
        for i in range(len(code)):
            op, to, a, b = code[i, 0], code[i, 1], code[i, 2], code[i, 3]
            if op == MUL:
                r[to] = r[a] * r[b]
            elif op == ADD:
                r[to] = r[a] + r[b]
            elif op == SUB:
                r[to] = r[a] - r[b]
            elif op == DIV:
                r[to] = np.divide(r[a], r[b])
            elif op == WHERE:
                r[to] = r[b] if r[a].real > 0 else r[code[i, 4]]
            elif op == READ:
                r[to] = U[t, a]
            elif op == KEEP:
                out[t, to] = r[a]
            elif op == RECALL:
                r[to] = out[t, a]
            elif op == LOG:
                r[to] = np.log(r[a])
            elif op == EXP:
                r[to] = np.exp(r[a])
            elif op == SQRT:
                r[to] = np.sqrt(r[a])
            else:
                r[to] = r[a]


interpret = compiled(_interpret, fuse=False)


def machine_code(code: np.ndarray) -> Callable[..., None]:
    """Return a function that does what :func:`interpret` does with this code."""
    if not COMPILING:
        return interpret
    text = code.tobytes().hex()

    def run(
        code: np.ndarray, r: np.ndarray, U: np.ndarray, out: np.ndarray, backwards: bool
    ) -> None:
        for period in range(len(U)):
            t = len(U) - 1 - period if backwards else period
            _period(text, r, U, out, t)  # type: ignore[call-arg]

    # numba names its cache after the function, and each code needs a cache of its own.
    run.__qualname__ = f"run_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    return compiled(run, fuse=False)


def _period(_: Any, text: Any, r: Any, U: Any, out: Any, t: Any) -> Any:
    """Write one period's instructions out for the compiler, with no loop or branch."""
    code = np.frombuffer(bytes.fromhex(text.literal_value), np.uint32).reshape(-1, 5)

    def write(context: Any, build: Any, signature: Any, args: Any) -> None:
        def place(which: int, *index: Any) -> Any:
            kind = signature.args[which]
            array = context.make_array(kind)(context, build, args[which])
            return cgutils.get_item_pointer(context, build, kind, array, index)

        zero = cgutils.intp_t(0)
        starts = place(1, zero), place(2, args[4], zero), place(3, args[4], zero)
        values: dict[int, Any] = {}

        def at(array: int, column: int) -> Any:
            return build.gep(starts[array], [cgutils.intp_t(column)])

        def get(register: int) -> Any:
            return values.get(register) or build.load(at(0, register))

        binary = {MUL: build.fmul, ADD: build.fadd, SUB: build.fsub, DIV: build.fdiv}
        for op, to, a, b, c in code.tolist():
            if op in binary:
                values[to] = binary[op](get(a), get(b))
            elif op == WHERE:
                positive = build.fcmp_ordered(">", get(a), get(a).type(0))
                values[to] = build.select(positive, get(b), get(c))
            elif op in (READ, RECALL):
                values[to] = build.load(at(1 if op == READ else 2, a))
            elif op in (KEEP, CARRY):
                build.store(get(a), at(2 if op == KEEP else 0, to))
            elif op == COPY:
                values[to] = get(a)
            else:
                x = get(a)
                function = build.module.declare_intrinsic(f"llvm.{OPS[op]}", [x.type])
                values[to] = build.call(function, [x])

    return types.none(text, r, U, out, t), write


if COMPILING:
    _period = intrinsic(prefer_literal=True)(_period)

"""Loops written out in full, where the compiler would keep them as loops."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic


def unrolled(body: Callable[..., Any], count: int) -> Callable[..., Any]:
    """A stage ``loop(given, carried)``, which sets ``carried = body(index, given, carried)`` for
    each index below `count` and returns the last. Whatever hangs on the index becomes a constant.
    """

    @intrinsic
    def loop(typing: Any, given: Any, carried: Any) -> Any:
        function = types.Dispatcher(body)
        call = typing.resolve_function_type(function, (types.intp, given, carried), {})

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            turn, (arguments, result) = context.get_function(function, call), values
            for index in range(count):
                result = turn(builder, (context.get_constant(types.intp, index), arguments, result))
            context.add_linking_libs(getattr(turn, "libs", ()))
            return result

        return carried(given, carried), emit

    return loop

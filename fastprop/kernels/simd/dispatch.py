"""Calling, inside a kernel, the function that belongs to the class of a named tuple."""

from collections.abc import Mapping
from typing import Any

from numba import types
from numba.extending import intrinsic


def fold_by_class(functions: Mapping[type, Any]) -> Any:
    """`fold(value, items, x, y)`, which does `value = function(value, item, x, y)` for each item.

    `items` is a tuple of named tuples, and `functions` has a compiled function for the class of
    each. The calls are settled when the kernel is compiled, so they cost nothing.
    """

    @intrinsic
    def fold(typing: Any, value: Any, items: Any, x: Any, y: Any) -> Any:
        calls = []
        for item in items:
            function = types.Dispatcher(functions[item.instance_class])
            calls.append((function, function.get_call_type(typing, (value, item, x, y), {})))

        def lowering(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            result, all_items, *others = arguments
            for k, (function, signature) in enumerate(calls):
                call = context.get_function(function, signature)
                result = call(builder, (result, builder.extract_value(all_items, k), *others))
            return result

        return value(value, items, x, y), lowering

    return fold

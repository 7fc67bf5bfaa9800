"""Instructions and hints to the compiler for which numba has no words."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 8  # the numbers that `write_steps` writes


@intrinsic
def prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """Ask the processor to start loading `array[row]`. It cannot fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        stride = builder.extract_value(data.strides, 0)
        if array.ndim == 1 and array.is_contig:  # a constant spares a multiplication
            stride = stride.type(context.get_abi_sizeof(context.get_data_type(array.dtype)))
        offsets = [builder.mul(index, stride)]
        if array.ndim > 1:  # a whole row may lie across two cache lines
            offsets.append(builder.add(offsets[0], builder.sub(stride, stride.type(1))))
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in offsets:
            address = builder.gep(builder.bitcast(data.data, cgutils.voidptr_t), [offset])
            builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data

    return numba.void(array, row), generate


@intrinsic
def branchless_select(typing_context: Any, condition: Any, one: Any, other: Any) -> Any:
    """Return `one if condition else other`, which the compiler is not to turn into a branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.int64(numba.boolean, numba.int64, numba.int64), generate


@intrinsic
def keep_apart(typing_context: Any) -> Any:
    """Stop the caller being merged into its own callers, whose loops would take its registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.void(), generate


@intrinsic
def holds_bytes(typing_context: Any, array: Any) -> Any:
    """Return whether an array is of bytes, as a constant, so that the other branch is dropped."""
    answer = array.dtype.bitwidth == 8
    return numba.boolean(array), lambda context, *_: context.get_constant(numba.boolean, answer)


@intrinsic
def write_steps(typing_context: Any, array: Any, index: Any, first: Any, step: Any) -> Any:
    """Set `array[index + n] = first + n * step` for n below BLOCK, by vector instructions."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        kind = ir.VectorType(context.get_data_type(array.dtype), BLOCK)
        positions = ir.VectorType(ir.IntType(32), BLOCK)

        def broadcast(number: int) -> Any:
            value = context.cast(builder, arguments[number], signature.args[number], array.dtype)
            one = builder.insert_element(kind(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, positions(None))

        values = builder.add(broadcast(2), builder.mul(broadcast(3), kind(list(range(BLOCK)))))
        address = builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())
        builder.store(values, address, align=array.dtype.bitwidth // 8)

    return numba.void(array, numba.intp, first, step), generate


@intrinsic
def store_borrowed(typing_context: Any, row: Any, value: Any, like: Any) -> Any:
    """Copy a tuple of arrays, but not their contents, into a row of bytes. Returns its size.

    Nothing is written if the row is too short. It does not compile unless `value` can be given the
    type of `like`. The caller must keep the arrays alive.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(row)(context, builder, arguments[0])
        size = data.nitems.type(context.get_abi_sizeof(arguments[1].type))
        with builder.if_then(builder.icmp_signed(">=", data.nitems, size)):
            address = builder.bitcast(data.data, arguments[1].type.as_pointer())
            builder.store(arguments[1], address, align=1)
        return size

    return numba.intp(row, like, like), generate


@intrinsic
def load_borrowed(typing_context: Any, row: Any, like: Any) -> Any:
    """Return what `store_borrowed` wrote for a value like `like`. For lean kernels only."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(row)(context, builder, arguments[0]).data
        return builder.load(builder.bitcast(data, arguments[1].type.as_pointer()), align=1)

    return like(row, like), generate

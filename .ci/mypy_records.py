"""A mypy plugin that types the indexing of record arrays, so that every use of a record's field is checked.

Overloads cannot do this: an index read from an integer array has the type Any, and would make the record Any too.
"""

from collections.abc import Callable
from functools import partial

from mypy.nodes import StrExpr, TypeInfo
from mypy.plugin import MethodContext, Plugin
from mypy.types import AnyType, Instance, TupleType, Type, UnionType, get_proper_type

_MODULE = "haulspec.support.records"
_DIMENSIONS = {f"{_MODULE}.RecordArray": 1, f"{_MODULE}.RecordMatrix": 2}
_HOOKED = {f"{array}.{method}" for array in _DIMENSIONS for method in ("__getitem__", "__setitem__")}


def _is_scalar(index: Type) -> bool:
    index = get_proper_type(index)
    if isinstance(index, UnionType):
        return all(map(_is_scalar, index.items))
    if isinstance(index, Instance):
        return index.type.has_base("builtins.int") or index.type.has_base("numpy.integer")
    return isinstance(index, AnyType)


def _check_field(context: MethodContext, record: Type) -> None:
    """Report `array["field"]` if the record lacks that field."""
    name, record = context.args[0][0], get_proper_type(record)
    if isinstance(name, StrExpr) and isinstance(record, Instance) and record.type.get(name.value) is None:
        context.api.fail(f'"{record.type.name}" has no attribute "{name.value}"', name)


def _indexed(record_array: TypeInfo, context: MethodContext) -> Type:
    """Return a record, an array or a matrix, by how many dimensions the index leaves."""
    array, index = get_proper_type(context.type), get_proper_type(context.arg_types[0][0])
    if not isinstance(array, Instance):
        return context.default_return_type
    (record,) = array.args
    if isinstance(index, Instance) and index.type.has_base("builtins.str"):
        _check_field(context, record)
        return array.type.bases[0]
    indices = index.items if isinstance(index, TupleType) else [index]
    dimensions = _DIMENSIONS[array.type.fullname] - sum(map(_is_scalar, indices))
    if dimensions <= 0:
        return record
    return Instance(record_array, [record]) if dimensions == 1 else array


class RecordsPlugin(Plugin):
    """Hooks the indexing of `RecordArray` and `RecordMatrix`."""

    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        """Return the hook that types the indexing of a record array, or None for any other method."""
        if fullname not in _HOOKED:
            return None
        symbol = self.lookup_fully_qualified(f"{_MODULE}.RecordArray")
        assert symbol is not None and isinstance(symbol.node, TypeInfo)
        return partial(_indexed, symbol.node)


def plugin(_version: str) -> type[Plugin]:
    """Return the plugin's class, as mypy asks for it."""
    return RecordsPlugin

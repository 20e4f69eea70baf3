"""How kernels are compiled, and the array types that they take."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, ModuleType
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.core import caching, config
from numba.core.dispatcher import Dispatcher
from numba.core.types import BaseNamedTuple
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Tensor = NDArray[np.float64]
Indices = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]  # of single or double precision

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it on disk.

    One that Python calls at every step should fill an array that it is given. To return one costs
    five times as much.
    """
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered to use SIMD. NaN keeps its meaning.

    Never sum in a loop that also writes to an array. Such a loop is compiled twice, with and
    without SIMD, and the arrays' addresses choose between them, so its result is not repeatable.
    """
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Function, fastmath: Any) -> Function:
    dispatcher: Any = njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


class _ReadOnlyLocator(caching.InTreeCacheLocator):
    """The last resort. Without one, numba refuses to import a kernel that it cannot save."""

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> Any:
        return cls(py_func, py_file)


class _Locators(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _ReadOnlyLocator)  # pyright: ignore[reportAssignmentType]


class _Index(caching.IndexDataCacheFile):
    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except (AttributeError, ImportError):  # it names a tuple that an upgrade has removed
            return {}


class _Cache(caching.FunctionCache):
    """numba's cache, keyed also by the callees and constants that are compiled into a kernel.

    By itself numba watches only the kernel's own file, so an upgrade could leave stale code in use.
    It also passes over a folder that it cannot write to, with all that was compiled into it.
    """

    _impl_class = _Locators

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = self._index_in(self.cache_path)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (found := super().load_overload(sig, target_context)) is not None:
            return found
        impl, key = self._impl, self._index_key(sig, target_context.codegen())
        for folder in self._read_only_folders():
            with suppress(OSError):
                if saved := self._index_in(folder).load(key):
                    return impl.rebuild(target_context, saved)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # the kernel works all the same, and is compiled again next time
            super().save_overload(sig, data)

    def _index_in(self, folder: str) -> _Index:
        return _Index(folder, self._impl.filename_base, self._impl.locator.get_source_stamp())

    def _read_only_folders(self) -> Iterator[str]:
        """Those that numba would have chosen before its own, if it could write to them."""
        named = [caching.UserProvidedCacheLocator] if getattr(config, "CACHE_DIR", "") else []
        for kind in (*named, caching.InTreeCacheLocator):
            folder = kind(self._py_func, self._py_func.__code__.co_filename).get_cache_path()
            if folder == self.cache_path:
                return
            yield folder

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # numba knows a named tuple by its class alone, whatever the order of its fields is by now.
        fields = tuple(vars(kind)["fields"] for kind in sig if isinstance(kind, BaseNamedTuple))
        return *super()._index_key(sig, codegen), fields, _fingerprint(self._py_func)


@cache
def _fingerprint(function: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(function.__code__, function.__globals__):
        digest.update(part)
    return digest.hexdigest()


def _parts(code: CodeType, names: dict[str, Any]) -> Iterator[bytes]:
    yield code.co_code + " ".join(code.co_names).encode()
    used = [names.get(name) for name in code.co_names if name != code.co_name]
    modules = [m for m in used if isinstance(m, ModuleType) and m.__name__.startswith("gridahead")]
    used += [vars(module).get(name) for module in modules for name in code.co_names]
    for value in (*code.co_consts, *used):
        if isinstance(value, CodeType):
            yield from _parts(value, names)
        elif isinstance(value, Dispatcher):
            yield _fingerprint(value.py_func).encode()
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, type):
            yield repr(getattr(value, "_fields", ())).encode()
        elif isinstance(value, int | float | tuple):
            yield repr(value).encode()

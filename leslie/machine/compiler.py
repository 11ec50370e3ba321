"""numba as kernels need it: its settings, and a cache. Only this module uses its private names."""

import functools
import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import caching, compiler, compiler_machinery, lowering, serialize, typed_passes
from numba.core import cgutils as cgutils
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys
from numba.core.typeconv import Conversion

from leslie.errors import InputError

PROMOTION = Conversion.promote  # How readily a plain number becomes `Lanes`.
_CHECKSUM = 32  # Bytes.
_PACKAGE = Path(__file__).parents[1]


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        # Tuned for a recent processor, LLVM writes out each loop 8 or 16 times. Loops over ages are
        # short and already wide, so that slows them, and takes half as long again to compile.
        set.add(self.function.attributes, '"tune-cpu"="generic"')


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "leslie_lowering"
    lowering_class = _Lower


class _Pipeline(compiler.CompilerBase):
    """numba's own, with generic tuning. Every instruction of the processor is still used."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
        ]
        manager.finalize()
        return [manager]


# No fastmath: it would make isnan false, and let results depend on how a loop was unrolled.
_jit = functools.partial(
    numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_Pipeline
)


def as_stage(function: Callable[..., Any]) -> Any:
    return _jit(forceinline=True, no_cpython_wrapper=True, _nrt=False)(function)


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError("leslie's kernels need numba's compiler. Unset NUMBA_DISABLE_JIT.")


def as_kernel(function: Callable[..., Any]) -> Any:
    require_compiler()
    dispatcher = _jit()(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


class _Cache(caching.NullCache):
    """A file for each compiled kernel, named for all that its code depends on.

    numba's own cache misses an edit to a stage in another file, trusts a damaged file, and keeps an
    index that two machines can cross. It also loads the whole compiler, in a third of a second.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.removeprefix('leslie.kernels.')}.{function.__name__}"
        self._source = Path(function.__code__.co_filename)
        self._format = _cache_format(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._format is not None and (content := read_cached(self._file(signature, context))):
            rtsys.initialize(context)
            return self._format.rebuild(context, pickle.loads(content))
        if sys.stderr and sys.stderr.isatty():
            again = "Later runs reuse it." if self._format else "No folder can cache it."
            print(f"Compiling the kernel {self._name} for this machine. {again}", file=sys.stderr)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._format is not None and self._format.check_cachable(result):
            content = serialize.dumps(self._format.reduce(result))
            write_cached(self._file(signature, result.target_context), content)

    def _file(self, signature: Any, context: Any) -> Path:
        assert self._format is not None
        made_for = signature, context.codegen().magic_tuple(), numba.__version__, sys.version
        key = hashlib.sha256(f"{made_for}{_source_digest(self._source)}".encode()).hexdigest()[:24]
        return Path(self._format.locator.get_cache_path(), f"{self._name}-{key}.nbc")


def _cache_format(function: Callable[..., Any]) -> Any:
    """How and where numba would cache a function, or None if no folder is writable."""
    with suppress(RuntimeError):
        return caching.CompileResultCacheImpl(function)
    return None


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled code is kept, or None if no folder is writable."""
    found = _cache_format(processor)
    return None if found is None else Path(found.locator.get_cache_path())


def read_cached(file: Path) -> bytes | None:
    """The content of a file that `write_cached` made, unless it is missing or damaged."""
    with suppress(OSError):
        content = file.read_bytes()
        if content[:_CHECKSUM] == hashlib.sha256(content[_CHECKSUM:]).digest():
            return content[_CHECKSUM:]
    return None


def write_cached(file: Path, content: bytes) -> None:
    draft = file.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(file)
    except OSError:  # The disk is full, say. The next process will compile again.
        with suppress(OSError):
            draft.unlink()


@functools.cache
def _source_digest(file: Path) -> str:
    """Of a module, and of every module of this package that it imports, however indirectly."""
    sources, waiting = {}, [file]
    while waiting:
        if (file := waiting.pop()) not in sources and file.is_file():
            sources[file] = file.read_bytes()
            for name in re.findall(rb"from leslie\.([\w.]+) import", sources[file]):
                place = _PACKAGE.joinpath(*name.decode().split("."))
                waiting += [place.with_suffix(".py"), *place.glob("*.py")]
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()


def value_of(proxy: Any) -> Any:
    """Emit the structure that was filled in through `cgutils.create_struct_proxy`."""
    return proxy._getvalue()


def processor() -> tuple[str, str]:
    """The name and the features of the processor that kernels are compiled for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return (
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


@functools.cache
def has_avx512() -> bool:
    return "+avx512f" in processor()[1]

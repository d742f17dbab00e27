"""Running a program: compiled where that is possible, interpreted where not."""

import ctypes
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ctblocks.numerics.c_source import c_source
from ctblocks.numerics.compiler import load_library
from ctblocks.numerics.interpreter import Interpreter
from ctblocks.numerics.program import Listing, Program
from ctblocks.signal import Array


class Executable:
    """A program made ready once, to be started any number of times with other parameters."""

    def __init__(self, program: Program) -> None:
        self.listing = program.finish()
        self._library = load_library(c_source(self.listing))

    @property
    def compiled(self) -> bool:
        return self._library is not None

    def start(self, **values: ArrayLike) -> "Machine":
        """Fill the named parameters and variables; a matrix is taken as it is indexed."""
        memory = np.zeros(self.listing.memory_size)
        for name, value in values.items():
            memory[self.listing.names[name]] = np.ravel(value, order="F")
        engine = Interpreter(self.listing, memory) if self._library is None else _Native(self._library, memory)
        engine.setup()
        return Machine(self.listing, memory, engine)


_built: dict[Hashable, Executable] = {}


def executable_for(key: Hashable, build: Callable[[], Program]) -> Executable:
    """Built once in a process for each key."""
    if key not in _built:
        _built[key] = Executable(build())
    return _built[key]


class Machine:
    """A started program. Each run goes on from the memory that the last one left."""

    def __init__(self, listing: Listing, memory: Array, engine: "Interpreter | _Native") -> None:
        self.listing, self._engine = listing, engine
        self.memory = memory

    def __getitem__(self, name: str) -> Array:
        return self.memory[self.listing.names[name]]

    def run(self, rows: int, **sources: ArrayLike) -> dict[str, Array]:
        """Feed the named source tables, and return the written ones, of at most `rows` rows each."""
        tables = [
            np.empty((rows, table.width))
            if table.written
            else np.ascontiguousarray(sources[table.name], dtype=np.float64).reshape(-1, table.width)
            for table in self.listing.tables
        ]
        filled = zip(self.listing.tables, tables, self._engine.run(tables), strict=True)
        return {table.name: array[:used] for table, array, used in filled if table.written}


class _Native:
    def __init__(self, library: ctypes.CDLL, memory: Array) -> None:
        self._library, self._memory = library, ctypes.c_void_p(memory.ctypes.data)

    def setup(self) -> None:
        self._library.program_setup(self._memory)

    def run(self, tables: Sequence[Array]) -> list[int]:
        counts = ctypes.c_longlong * len(tables)
        pointers = (ctypes.c_void_p * len(tables))(*(table.ctypes.data for table in tables))
        used = counts()
        self._library.program_run(self._memory, pointers, counts(*map(len, tables)), used)
        return list(used)

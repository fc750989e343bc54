"""Turns keywords into a command line, and arrays into files and back."""

from __future__ import annotations

import json
import os
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Union, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _process
from ._process import Progress, ResultWarning, UsageError

if TYPE_CHECKING:
    from typing_extensions import TypeIs


@runtime_checkable
class Sparse(Protocol):
    """One of SciPy's sparse matrices."""

    def tocsc(self) -> object: ...


FilePath = Union[str, "os.PathLike[str]"]
Input = Union[FilePath, ArrayLike, Sparse]
Option = Union[Input, Sequence[FilePath], DTypeLike, None]
# Whether a result is real, and in which precision, depends on the data; and a report is JSON.
Array = NDArray[Any]
Report = dict[str, Any]

# The flags whose value is a short list, and what joins its items.
SEPARATORS = {"axes": ",", "size": "x", "shape": "x", "delays": ",", "constraint": ":"}
# The flags that make the command print something other than its report.
RESERVED = {"json", "help", "help-all", "list-models"}


def is_path(value: object) -> TypeIs[FilePath]:
    return isinstance(value, (str, os.PathLike))


def word(value: object) -> str:
    """Writes a number with every digit, and a whole one without a point."""
    if isinstance(value, (float, np.floating)):
        return repr(float(value)).removesuffix(".0")
    return os.fspath(value) if is_path(value) else str(value)


class Call:
    """One run of the command, with a temporary folder for its arrays."""

    def __init__(self, *subcommand: str) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="mrirecon-")
        self._folder = Path(self._temporary.name)
        self._result = self._folder / "result.npy"
        self._arguments = [*subcommand, "--json", f"--output={self._result}"]
        self._operands: list[str] = []
        self._saved: dict[str, Path] = {}

    def __enter__(self) -> Call:
        return self

    def __exit__(self, *_: object) -> None:
        self._temporary.cleanup()

    def operand(self, path: FilePath) -> None:
        # A bare name that is no file would be taken for a misspelt subcommand.
        name = str(Path(path).expanduser())
        self._operands.append(name if Path(name).is_absolute() else f".{os.sep}{name}")

    def add(self, options: Mapping[str, Option]) -> None:
        """Adds a flag for each option that is not None or False."""
        for name, value in options.items():
            flag = "lambda" if name == "lam" else name.rstrip("_").replace("_", "-")
            if flag in RESERVED:
                raise UsageError(f"{name} is not an option in Python; see help(mrirecon)")
            self._arguments += [f"--{flag}={text}" for text in self._words(name, value)]

    def _words(self, name: str, value: Option) -> list[str]:
        if value is None:
            return []
        if isinstance(value, (bool, np.bool_)):
            return [self._switch(name)] if value else []
        if is_path(value) or isinstance(value, (int, float, np.number)):
            return [word(value)]
        if isinstance(value, (type, np.dtype)):
            return [np.dtype(value).name]
        if name in SEPARATORS:
            return [SEPARATORS[name].join(map(word, np.ravel(np.asarray(value))))]
        if isinstance(value, (list, tuple)) and value and all(map(is_path, value)):
            return [word(path) for path in value]
        if not isinstance(value, Sparse) and np.ndim(np.asanyarray(value)) == 0:
            return [word(np.asarray(value).item())]
        return [str(self.store(name, value))]

    def _switch(self, name: str) -> str:
        if name in ("maps", "coil_images", "noise", "detail"):
            raise UsageError(f"to get the {name} back, give save_{name}=True")
        if not name.startswith("save_"):
            return "true"
        return str(self._saved.setdefault(name.removeprefix("save_"), self._folder / f"{name}.npy"))

    def store(self, name: str, value: object) -> Path:
        """Writes an array for the command to read."""
        if isinstance(value, Sparse):
            from scipy.sparse import save_npz

            path = self._folder / f"{name}.npz"
            save_npz(path, value.tocsc(), compressed=False)
            return path
        values = np.asarray(value.filled(0) if isinstance(value, np.ma.MaskedArray) else value, order="C")
        if values.dtype.kind not in "biufc":
            raise UsageError(f"{name} must be a path or an array of numbers, not of {values.dtype}")
        path = self._folder / f"{name}.npy"
        np.save(path, values, allow_pickle=False)
        return path

    def run(self, progress: Progress | bool) -> Report:
        """Runs the command, and raises its warnings in the code that called reconstruct or solve."""
        printed = self._folder / "report.json"
        try:
            said = _process.run([*self._arguments, "--", *self._operands], printed, progress)
        except _process.Error as error:
            raise type(error)(self._in_python_terms(str(error))) from None
        for message in said:
            warnings.warn(self._in_python_terms(message), ResultWarning, stacklevel=3)
        report: Report = json.loads(printed.read_text(encoding="utf-8"), object_hook=self._without_folder)
        return report

    def result(self) -> Array:
        array: Array = np.load(self._result)
        return array

    def saved(self) -> dict[str, Array]:
        return {name: np.load(path) for name, path in self._saved.items()}

    def _name_arrays(self, text: str) -> str:
        """Calls each temporary file by the keyword that it stands for."""
        return re.sub(re.escape(f"{self._folder}{os.sep}") + r"(\w+)\.np[yz]", r"\1", text)

    def _in_python_terms(self, message: str) -> str:
        def keyword(flag: re.Match[str]) -> str:
            name = "lam" if flag[1] == "lambda" else flag[1].replace("-", "_")
            return f'{name}="{flag[2]}"' if flag[2] else name

        # The word after a flag is surely its value only if it is a list of axes, or an origin.
        return re.sub(r"(?<!\S)--([a-z][a-z-]*)(?: (\w+(?:,\w+)+|corner|center))?", keyword, self._name_arrays(message))

    def _without_folder(self, fields: Report) -> Report:
        if "outputs" in fields:
            fields["outputs"] = [path for path in fields["outputs"] if Path(path).parent != self._folder]
        for key, value in fields.items():
            if isinstance(value, str):
                fields[key] = self._name_arrays(value)
            elif key in ("notes", "warnings"):
                fields[key] = [self._in_python_terms(message) for message in value]
        return fields

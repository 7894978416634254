"""Where a command's result goes: to the file of `-o`, or to standard output."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tbua.errors import Location, Problem
from tbua.problems import refusal
from tbua.readers.tabular.files import split_sheet
from tbua.results.files import write_text


@dataclass(frozen=True)
class Output:
    path: Path | None = None  # None: standard output
    force: bool = False

    def check(self, *inputs: Path) -> None:
        """Refuse a path that is one of the command's `inputs`, a folder, or without `force` any file that exists."""
        if self.path is None or not os.path.lexists(self.path) or self._is_stream:
            return
        place, read = Location(str(self.path)), (Path(split_sheet(str(file))[0]) for file in inputs)
        if self.path.is_dir():
            raise refusal("`--out` names a folder.", "Give the name of a file.", place)
        if self.path.exists() and any(file.exists() and file.samefile(self.path) for file in read):
            raise refusal("`--out` names a file that is read.", "Give another name.", place)
        if not self.force:
            raise refusal("This file exists already.", "Give another name, or add `--force` to overwrite it.", place)

    def write(self, text: str, remark: str = "") -> None:
        """Write the result. `remark` ends the line that says where it went."""
        if self.path is None:
            print(text, end="")
        elif self._is_stream:
            self.path.write_bytes(text.encode())
        else:
            self.check()
            write_text(self.path.resolve(), text)
            print(f"Wrote {self.path}{remark}")

    @property
    def _is_stream(self) -> bool:
        """Whether the path is a pipe or a device, such as /dev/null, which holds nothing to lose."""
        return self.path is not None and (self.path.is_fifo() or self.path.is_char_device())


def print_warnings(warnings: Iterable[Problem]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)

"""A file of draws: a table, or a chain in the CODA format of JAGS and BUGS."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tbua.errors import Location
from tbua.problems import quoted, refusal
from tbua.readers.study.draws.columns import DrawColumns
from tbua.readers.tabular.files import split_sheet
from tbua.readers.tabular.notation import RowKeys
from tbua.readers.tabular.table import DataTable, read_table
from tbua.readers.yaml.document import Document

_SAVED_WARMUP = re.compile(rb"^#\s*save_warmup\s*=\s*(1|true)", re.MULTILINE)


def read_files(written: Sequence[str], keys: RowKeys, section: Document) -> tuple[list[DrawColumns], list[Path]]:
    """Return the columns of each file, and every file that was read."""
    places = [(section.file_at(path), sheet) for path, sheet in map(split_sheet, written)]
    tables = [(path, sheet, read_table(path, sheet, keys.rows, keys)) for path, sheet in places]
    indexes = {path: table for path, _, table in tables if _is_coda_index(table)}
    chains = [(path, sheet, table) for path, sheet, table in tables if path not in indexes]
    if not chains:
        fix = "Name its chains, as in `draws: [CODAchain1.txt, CODAchain2.txt]`."
        raise refusal("This is the index of CODA files, and holds no draws.", fix, Location(str(places[0][0])))
    sources = []
    for path, sheet, table in chains:
        if table.header is None and len(table.names) == 2 and (index := next(iter(indexes), None) or _index_of(path)):
            sources.append(_from_coda(table, indexes.setdefault(index, read_table(index))))
        else:
            table = _after_stan_warmup(table, path.read_bytes()) if "lp__" in table.names and not sheet else table
            sources.append(DrawColumns.of_table(table.where(keys.rows)))
    return sources, list(dict.fromkeys([*(path for path, _ in places), *indexes]))


def _after_stan_warmup(table: DataTable, text: bytes) -> DataTable:
    """Return the rows after the comment with which Stan ends a warm-up that it saved."""
    if not _SAVED_WARMUP.search(text):
        return table
    end = text.find(b"# Adaptation terminated")
    if end < 0:
        fix = "Remove the warm-up rows and the `save_warmup` comment, or sample with `save_warmup=0`."
        raise refusal("Stan saved its warm-up here, with no mark of where it ends.", fix, Location(table.file))
    line = text.count(b"\n", 0, end)
    return table.take([i for i, row in enumerate(table.rows) if row.line > line])


def _is_coda_index(table: DataTable) -> bool:
    return table.header is None and list(map(table.holds, range(len(table.names)))) == ["text", "numbers", "numbers"]


def _index_of(chain: Path) -> Path | None:
    """Return the index beside a chain: CODAindex.txt for CODAchain1.txt, or fit.ind for fit1.out."""
    stem = re.sub(r"(?i)(chain)?[0-9]*$", "", chain.stem)
    names = (f"{stem}index.txt", f"{stem}Index.txt", f"{stem}.ind", f"{chain.stem}.ind")
    return next(filter(Path.is_file, map(chain.with_name, names)), None)


def _from_coda(chain: DataTable, index: DataTable) -> DrawColumns:
    """Return a column for each line of the index, which has a name and its first and last row in the chain."""
    fix = "Give the index and the chains of one run, with every parameter monitored over the same iterations."
    if not _is_coda_index(index):
        raise refusal("This is no CODA index: a name and two row numbers on each line.", fix, Location(index.file))
    names, steps, picks = index.texts(0), chain.plain_numbers(0), []
    for row, (first, last) in enumerate(zip(index.plain_numbers(1), index.plain_numbers(2), strict=True)):
        if not 1 <= first <= last <= len(chain):
            cause = f"{quoted(Path(chain.file).name)} has {len(chain):,} rows, and not those of {quoted(names[row])}."
            raise refusal(cause, fix, index.locate(row, 2))
        picks.append((1, np.arange(int(first) - 1, int(last))))
        if not np.array_equal(steps[picks[-1][1]], steps[picks[0][1]]):
            cause = f"{quoted(names[row])} and {quoted(names[0])} were kept at different iterations."
            raise refusal(cause, fix, index.locate(row, 0))
    return DrawColumns.of_table(chain).rearranged(picks, names)

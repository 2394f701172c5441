"""Prints every row of every file under a folder, hidden ones too, and each footer, as pyarrow reads them."""

import sys
from pathlib import Path

import pyarrow
import pyarrow.parquet

for path in Path(sys.argv[1]).rglob("*"):
    if path.is_file():
        file = pyarrow.parquet.ParquetFile(path)
        table = file.read()
        for index, field in enumerate(table.schema):
            if pyarrow.types.is_timestamp(field.type):
                table = table.set_column(index, field.name, table[index].cast("int64"))
        print("footer", file.metadata.to_dict(), file.metadata.metadata)
        for row in table.to_pylist():
            print("hidden" if path.name.startswith(".") else "row", row)

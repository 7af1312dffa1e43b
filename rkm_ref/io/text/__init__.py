"""CSV and other text tables. Each module builds on those before it: cells, layout, columns, rows, table."""

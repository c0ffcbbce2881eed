"""Reading rate files and saved models, and writing tables.

`reader` takes a file through four steps, and `advice` tries the remedies for a refusal.

1. Bytes: `source` opens, unpacks and decodes.
2. Grid: `formats` gets rows of cells from `text`, `sheets` or `records` (JSON).
3. Table: `table` makes named columns of them, where `layout` finds the header and the data.
4. Series: `choose` picks the table and its columns, and `series` accounts for every row.

`cells`, `dates` and `words` know how numbers, dates and names are written.
"""

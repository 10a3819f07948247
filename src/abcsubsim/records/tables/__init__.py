"""Plain tables. Text and workbooks become rows of cells, rows become columns, and columns become channels."""

"""Games from tables: delimited text and workbooks."""

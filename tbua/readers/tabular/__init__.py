"""Private. CSV, TSV and XLSX tables: of ranges, of runs and of data."""

"""Files with a row for each person: columns, dates and large files."""

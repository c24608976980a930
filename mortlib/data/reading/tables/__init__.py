"""Where a sheet has its header, columns and rows, and how they spread into grids."""

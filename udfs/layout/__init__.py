"""From a range of cells to blocks with named columns. Start at `passes`."""
